/** What a shard does with sparse rows, whatever format they came in. */
import * as v from 'valibot';
import type { RowFormat } from '../../src/formats/format.js';
import { FORMATS, isTableFormat } from '../../src/formats/index.js';
import { changedError, hashOf, quickHashOf } from '../../src/formats/input.js';
import { weightsIn } from '../../src/formats/model-layout.js';
import { allocateColumns, type LabelledRows } from '../../src/formats/rows.js';
import { firstAtLeast, sortedDistinct } from '../../src/kernels/arrays.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { scoresOfRow } from '../../src/kernels/row-scores.js';
import { typeOf, type ArrayType } from '../../src/kernels/typed-arrays.js';
import {
  bytesOfSource,
  Count,
  handler,
  partOf,
  Source,
  ValueName,
  type MessageOf,
} from '../../src/runtime/actor.js';
import { ModelPieces, Precision, Stride } from '../schemas.js';

const EFFORT_PER_BYTE = 6;

const ROW_FORMATS = new Map(
  FORMATS.flatMap((format) => (isTableFormat(format) ? [] : [[format.name, format] as const])),
);

const parse = handler({
  schema: v.object({
    type: v.literal('parse'),
    format: v.picklist([...ROW_FORMATS.keys()]),
    files: v.array(v.object({ name: v.string(), source: Source })),
    /** One for each shard. */
    ranges: v.array(v.tuple([Count, Count, Count])),
    /** If the labels are told apart by their text. */
    classes: v.nullable(v.array(v.string())),
    /** What each range held when it was first read. */
    hashes: v.nullable(v.array(v.string())),
    /** Checkpoints of format 1 know their data by the slow hash. */
    hashing: v.picklist(['sha256', 'gmac']),
  }),
  needs({ files, ranges }, { index }) {
    const [file, start, end] = ranges[index];
    return bytesOfSource(files[file].source, start, end);
  },
  effort: (_, bytes) => EFFORT_PER_BYTE * bytes,
  run({ format, files, ranges, classes, hashes, hashing }, text, { index, allocate }) {
    const hash = hashing === 'gmac' ? quickHashOf(text) : hashOf(text);
    if (hashes && hashes[index] !== hash) throw changedError(files[ranges[index][0]].name);
    return { ...(ROW_FORMATS.get(format) as RowFormat).readRows(text, allocate, classes), hash };
  },
});
export type Parse = MessageOf<typeof parse>;

const indicesInUse = handler({
  schema: v.object({ type: v.literal('indices-in-use'), shards: ValueName }),
  needs: ({ shards }, { index }) => partOf<LabelledRows>(shards, index),
  effort: (_, bytes) => EFFORT_PER_BYTE * bytes,
  run: (_, { columns }) => sortedDistinct(columns),
});
export type IndicesInUse = MessageOf<typeof indicesInUse>;

/** Each index becomes its place among `indices`, from 1. Entries with any other are dropped, and counted as `unseen`. */
const renumber = handler({
  schema: v.object({ type: v.literal('renumber'), shards: ValueName, indices: ValueName }),
  needs: ({ shards, indices }, { index }) => ({
    rows: partOf<LabelledRows>(shards, index, 1),
    known: partOf<{ indices: Uint32Array }>(indices, 0),
  }),
  effort: (_, bytes) => EFFORT_PER_BYTE * bytes,
  run(_, { rows, known: { indices } }, { allocate }) {
    // Where each range of indices starts among those known, so that a search has only a few to look at.
    const ranges = Math.min(1 << 20, indices.length, rows.columns.length >> 2) + 1;
    const width = Math.ceil((Math.max(indices.at(-1) ?? 0, rows.summary.largestIndex) + 1) / ranges);
    const firsts = new Uint32Array(ranges + 1).map((_, k) => firstAtLeast(indices, k * width));
    const starts = allocate(Uint32Array, rows.starts.length);
    const columns = allocateColumns(indices.length + 1, rows.columns.length, allocate);
    const values = rows.values && allocate(typeOf(rows.values) as ArrayType<Reals>, columns.length);
    let kept = (starts[0] = 0);
    for (let row = 1, at = 0; row < starts.length; starts[row++] = kept) {
      for (; at < rows.starts[row]; at++) {
        const index = rows.columns[at];
        const range = Math.floor(index / width);
        const place = firstAtLeast(indices, index, firsts[range], firsts[range + 1]);
        if (indices[place] !== index) continue;
        if (values) values[kept] = (rows.values as Reals)[at];
        columns[kept++] = place + 1;
      }
    }
    const found = {
      nonzeros: kept,
      largestIndex: indices.length,
      sawIndexZero: false,
      unseen: columns.length - kept,
    };
    const entries = { starts, columns: columns.subarray(0, kept), values: values?.subarray(0, kept) ?? null };
    return { ...rows, ...entries, summary: { ...rows.summary, ...found } };
  },
});
export type Renumber = MessageOf<typeof renumber>;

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
    rows: partOf<LabelledRows>(shards, index),
    model: bytesOfSource(source, 0, source.size),
  }),
  effort: ({ shape }, bytes) => 4 * shape.stride * bytes,
  run({ shape, pieces }, { rows: { starts, columns, values, offsets }, model }, { allocate }) {
    const weights = weightsIn(model, { header: shape, pieces });
    const outputs = shape.stride - shape.factors;
    const scores = allocate(Float64Array, (starts.length - 1) * outputs);
    for (let row = 0; row + 1 < starts.length; row++)
      scores.set(scoresOfRow(shape, weights, columns, values, starts[row], starts[row + 1]), row * outputs);
    offsets?.forEach((offset, row) => (scores[row] += offset));
    return scores;
  },
});
export type ScoreRows = MessageOf<typeof scoreRows>;

/** The first label below 0, or not above it. Its line counts rows, unless the shard has kept their lines. */
const findStrayLabel = handler({
  schema: v.object({ type: v.literal('find-stray-label'), shards: ValueName, takesZero: v.boolean() }),
  needs: ({ shards }, { index }) => partOf<LabelledRows>(shards, index),
  run({ takesZero }, { labels, rowLines, summary: { lines } }) {
    const row = labels.findIndex((label) => label < 0 || (label === 0 && !takesZero));
    return {
      lines,
      fault: row < 0 ? null : { line: rowLines?.[row] ?? row + 1, cause: String(labels[row]) },
    };
  },
});
export type FindStrayLabel = MessageOf<typeof findStrayLabel>;

export const rowHandlers = [findStrayLabel, parse, indicesInUse, renumber, scoreRows];
