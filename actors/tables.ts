/** What a shard actor does with a piece of a table: finds its rows, surveys its columns, and encodes it. */
import * as v from 'valibot';
import { changedError, hashOf } from '../src/formats/input.js';
import { weightsIn } from '../src/formats/model-file.js';
import type { Fault } from '../src/formats/rows.js';
import { frameOf } from '../src/formats/tables/delimited.js';
import { EncodePlan, encodeRows, Places, type EncodedRows } from '../src/formats/tables/encoder.js';
import { loadParquet } from '../src/formats/tables/parquet.js';
import { Layout, marksIn, Piece, recordsOf } from '../src/formats/tables/pieces.js';
import { RowFault } from '../src/formats/tables/records.js';
import { SurveyPlan, surveyRows, type ColumnSurvey } from '../src/formats/tables/survey.js';
import { scoresOfRow } from '../src/kernels/row-scores.js';
import { bytesOfSource, Count, handler, partOf, ValueName, type MessageOf } from '../src/runtime/actor.js';
import { Source } from '../src/runtime/protocol.js';
import { Precision, Stride, ModelPieces } from './schemas.js';

const EFFORT_PER_BYTE = { frame: 3, read: 16 };

const bytesOfPiece = (source: Source, { spans }: Piece) =>
  spans.map((span) => bytesOfSource(source, ...span));
const prepareFor = (layouts: Layout[]) =>
  layouts.some(({ format }) => format === 'parquet') ? loadParquet() : undefined;

const frame = handler({
  schema: v.object({ type: v.literal('frame'), source: Source, piece: Piece, separator: v.string() }),
  needs: ({ source, piece }) => bytesOfPiece(source, piece),
  effort: (_, bytes) => EFFORT_PER_BYTE.frame * bytes,
  run: ({ separator }, [bytes]) => frameOf(bytes, separator),
});
export type FindRows = MessageOf<typeof frame>;

export interface Surveyed {
  columns: ColumnSurvey[];
  lines: number;
  fault: Fault | null;
}

const survey = handler({
  schema: v.object({
    type: v.literal('survey'),
    source: Source,
    layout: Layout,
    piece: Piece,
    places: v.array(Count),
    plan: SurveyPlan,
  }),
  needs: ({ source, piece }) => bytesOfPiece(source, piece),
  prepare: ({ layout }) => prepareFor([layout]),
  effort: (_, bytes) => EFFORT_PER_BYTE.read * bytes,
  run({ layout, piece, places, plan }, bytes): Surveyed {
    const records = recordsOf(layout, piece, bytes);
    try {
      return {
        columns: surveyRows(records, places, plan, marksIn(layout)),
        lines: records.lines,
        fault: null,
      };
    } catch (error) {
      if (!(error instanceof RowFault)) throw error;
      return { columns: [], lines: records.lines, fault: { line: records.line, cause: error.message } };
    }
  },
});
export type Survey = MessageOf<typeof survey>;

/** Makes the same value as `parse` does of LIBSVM text. */
const encode = handler({
  schema: v.object({
    type: v.literal('encode'),
    files: v.array(v.object({ name: v.string(), source: Source, layout: Layout, places: Places })),
    /** One for each shard. */
    pieces: v.array(v.tuple([Count, Piece])),
    plan: EncodePlan,
    /** What each piece held when it was first read. */
    hashes: v.nullable(v.array(v.string())),
  }),
  needs: ({ files, pieces }, { index }) => bytesOfPiece(files[pieces[index][0]].source, pieces[index][1]),
  prepare: ({ files }) => prepareFor(files.map(({ layout }) => layout)),
  effort: (_, bytes) => EFFORT_PER_BYTE.read * bytes,
  run({ files, pieces, plan, hashes }, bytes, { index, allocate }) {
    const [file, piece] = pieces[index];
    const { name, layout, places } = files[file];
    const hash = hashOf(Buffer.from(bytes.map(hashOf).join()));
    if (hashes && hashes[index] !== hash) throw changedError(name);
    return { ...encodeRows(recordsOf(layout, piece, bytes), places, plan, marksIn(layout), allocate), hash };
  },
});
export type Encode = MessageOf<typeof encode>;

const report = handler({
  schema: v.object({ type: v.literal('table-report'), shards: ValueName }),
  needs: ({ shards }, { index }) => partOf<EncodedRows>(shards, index),
  effort: () => 0,
  run: (_, shard) => shard.report,
});
export type Report = MessageOf<typeof report>;

/** The scores of the shard's rows under the model in a file. */
const scoreRows = handler({
  schema: v.object({
    type: v.literal('score-rows'),
    shards: ValueName,
    source: Source,
    shape: v.object({ features: Count, stride: Stride, factors: Count, precision: Precision }),
    pieces: ModelPieces,
  }),
  needs: ({ shards, source }, { index }) => ({
    rows: partOf<EncodedRows>(shards, index),
    model: bytesOfSource(source, 0, source.size),
  }),
  effort: ({ shape }, bytes) => 4 * shape.stride * bytes,
  run({ shape, pieces }, { rows: { starts, columns, values }, model }, { allocate }) {
    const weights = weightsIn(model, { header: shape, pieces });
    const outputs = shape.stride - shape.factors;
    const scores = allocate(Float64Array, (starts.length - 1) * outputs);
    for (let row = 0; row + 1 < starts.length; row++)
      scores.set(scoresOfRow(shape, weights, columns, values, starts[row], starts[row + 1]), row * outputs);
    return scores;
  },
});
export type ScoreRows = MessageOf<typeof scoreRows>;

export const tableHandlers = [frame, survey, encode, report, scoreRows];
