/** What a shard does with a table's columns on their way to training rows: surveys them, labels them and encodes them. */
import * as v from 'valibot';
import { FIRST_TEXT, someRowsOf, textOfValue, type Numbers } from '../../src/formats/columns.js';
import { cellFault, labelCoder, offsetFrom, weightCoder } from '../../src/formats/encoding/coders.js';
import { encodeColumns, numbersOf, type ColumnReport } from '../../src/formats/encoding/encode.js';
import { LeakTest } from '../../src/formats/encoding/leaks.js';
import { levelsOf } from '../../src/formats/encoding/levels.js';
import {
  featureCount,
  LabelEncoding,
  Offset,
  type ColumnEncoding,
} from '../../src/formats/encoding/schema.js';
import { totalsOf } from '../../src/formats/encoding/statistics.js';
import { ROLES, Tally } from '../../src/formats/encoding/survey.js';
import { RowFault } from '../../src/formats/format.js';
import { MOST_CLASSES, summaryOfRows } from '../../src/formats/rows.js';
import { textAt } from '../../src/formats/texts.js';
import { concatenated } from '../../src/kernels/arrays.js';
import type { Allocate } from '../../src/kernels/typed-arrays.js';
import { Count, handler, partOf, ValueName, type MessageOf, type Self } from '../../src/runtime/actor.js';
import { rowsBetween, Spread } from './deal.js';
import { faultOf, lineIn, spellingIn, type TableShard } from './read.js';

/** Rows that have no label are gone from it. */
export interface LabelledShard extends TableShard {
  labels: Numbers;
  summary: TableShard['summary'] & { unlabelled: number };
}

const ownPart = <T>({ table }: { table: ValueName }, { index }: Self) => partOf<T>(table, index);
/** A column's texts take far longer than its numbers, and this does not know which it has. */
const effort = (_: unknown, bytes: number) => 8 * bytes;

const survey = handler({
  schema: v.object({
    type: v.literal('survey'),
    table: ValueName,
    columns: v.array(v.tuple([Count, v.picklist(ROLES)])),
  }),
  needs: ownPart<TableShard>,
  effort,
  run(message, shard) {
    const spelling = spellingIn(shard);
    return message.columns.map(
      ([k, role]) => new Tally(role).addColumn(shard.columns[k], shard.rows, spelling).survey,
    );
  },
});
export type SurveyColumns = MessageOf<typeof survey>;

const levels = handler({
  schema: v.object({
    type: v.literal('levels'),
    table: ValueName,
    columns: v.array(v.tuple([Count, v.boolean()])),
  }),
  needs: ownPart<TableShard>,
  effort,
  run: ({ columns }, shard) =>
    columns.map(([k, areWords]) => levelsOf(shard.columns[k], shard.rows, spellingIn(shard), areWords)),
});
export type Levels = MessageOf<typeof levels>;

const leaks = handler({
  schema: v.object({
    type: v.literal('leaks'),
    table: ValueName,
    columns: v.array(Count),
    areClasses: v.boolean(),
  }),
  needs: ownPart<LabelledShard>,
  run: ({ columns, areClasses }, shard) =>
    columns.map((k) => new LeakTest(areClasses).addColumn(shard.columns[k], shard.labels)),
});
export type Leaks = MessageOf<typeof leaks>;

/** Each row's label, or NaN. */
const readLabels = handler({
  schema: v.object({ type: v.literal('read-labels'), table: ValueName, column: Count, label: LabelEncoding }),
  needs: ownPart<TableShard>,
  run({ column, label }, shard, { allocate }) {
    try {
      const labels = numbersOf(
        shard.columns[column],
        shard.rows,
        labelCoder(label, spellingIn(shard)),
        allocate,
      );
      const hasGaps = labels instanceof Float64Array && labels.includes(NaN);
      return { labels, summary: { ...shard.summary, hasGaps } };
    } catch (error) {
      return {
        labels: null,
        summary: { ...shard.summary, fault: faultOf(error, (row) => lineIn(shard, row - 1)) },
      };
    }
  },
});
export type ReadLabels = MessageOf<typeof readLabels>;

/** The labels may be those of another table, which is cut into other pieces. */
const label = handler({
  schema: v.object({
    type: v.literal('label'),
    table: ValueName,
    firstRows: v.array(Count),
    labels: Spread,
    hasGaps: v.boolean(),
  }),
  needs: ({ table, firstRows, labels }, { index }) => ({
    shard: partOf<TableShard>(table, index),
    pieces: rowsBetween<Numbers>(labels, firstRows[index], firstRows[index + 1], { type: 'labels' }),
  }),
  effort: ({ hasGaps }, bytes) => (hasGaps ? 4 * bytes : 0),
  run({ hasGaps }, { shard, pieces }, { allocate }): LabelledShard {
    const labels = pieces.length === 1 ? pieces[0] : concatenated(Float64Array, pieces, allocate);
    if (!hasGaps || !labels.includes(NaN))
      return { ...shard, labels, summary: { ...shard.summary, unlabelled: 0 } };
    const kept = new Uint32Array(shard.rows).map((_, row) => row).filter((row) => !Number.isNaN(labels[row]));
    return {
      ...shard,
      rows: kept.length,
      columns: shard.columns.map((column) => someRowsOf(column, kept, allocate)),
      rowLines: kept.map((row) => lineIn(shard, row)),
      labels: labels.filter((each) => !Number.isNaN(each)),
      summary: { ...shard.summary, rows: kept.length, unlabelled: shard.rows - kept.length },
    };
  },
});
export type LabelRows = MessageOf<typeof label>;

export function weightsIn(shard: TableShard, [column, name]: [number, string], allocate: Allocate): Numbers {
  const weights = numbersOf(
    shard.columns[column],
    shard.rows,
    weightCoder(name, spellingIn(shard)),
    allocate,
  );
  const row = weights.findIndex((weight) => !(weight >= 0));
  if (row < 0) return weights;
  const fault =
    weights[row] < 0
      ? cellFault(name, textOfValue(weights[row], 'number'), 'is a negative weight')
      : cellFault(name, '', 'is no weight, and every row needs one');
  throw Object.assign(fault, { line: row + 1 });
}

/** The sum of the rows' offsets, and of the logarithms of their exposures. */
function offsetsIn(
  shard: TableShard,
  columns: (Offset & { column: number })[],
  allocate: Allocate,
): Float64Array {
  const offsets = allocate(Float64Array, shard.rows).fill(0);
  for (const { column, ...offset } of columns) {
    const numbers = numbersOf(
      shard.columns[column],
      shard.rows,
      weightCoder(offset.name, spellingIn(shard)),
      allocate,
    );
    let row = 0;
    try {
      for (; row < shard.rows; row++) offsets[row] += offsetFrom(offset, numbers[row]);
    } catch (fault) {
      throw Object.assign(fault as Error, { line: row + 1 });
    }
  }
  return offsets;
}

/** Rows are still measured without weights that cannot be read. */
function optionalWeightsIn(...args: Parameters<typeof weightsIn>): Numbers {
  try {
    return weightsIn(...args);
  } catch (error) {
    if (!(error instanceof RowFault)) throw error;
    return new Float64Array(args[0].rows).fill(NaN);
  }
}

export interface TableReport {
  columns: ColumnReport[];
  /** Rows that were left out for having no label, and for having nothing at all. */
  unlabelled: number;
  skipped: number;
}

/** Makes the same value as `parse` does of LIBSVM text, and lets the columns go. */
const encode = handler({
  schema: v.object({
    type: v.literal('encode'),
    table: ValueName,
    /** The encodings of the columns, and where those are in the table. */
    encodings: ValueName,
    columns: v.array(Count),
    origins: v.array(v.number()),
    weight: v.nullable(v.tuple([Count, v.string()])),
    isWeightOptional: v.boolean(),
    offsets: v.array(v.object({ ...Offset.entries, column: Count })),
  }),
  needs: ({ table, encodings }, { index }) => ({
    shard: partOf<TableShard & Partial<LabelledShard>>(table, index, 1),
    encodings: partOf<ColumnEncoding[]>(encodings, 0),
  }),
  effort,
  run({ columns, origins, weight, isWeightOptional, offsets }, { shard, encodings }, { allocate }) {
    const { rows, lines, skipped, labels = allocate(Float64Array, rows).fill(NaN) } = shard;
    try {
      const own = columns.map((k) => shard.columns[k]);
      const { reports, ...entries } = encodeColumns(
        own,
        rows,
        encodings,
        origins,
        spellingIn(shard),
        allocate,
      );
      const report: TableReport = { columns: reports, unlabelled: shard.summary.unlabelled ?? 0, skipped };
      const summary = summaryOfRows({
        rows,
        lines,
        nonzeros: entries.columns.length,
        largestIndex: featureCount({ columns: encodings }),
        distinctLabels: shard.labels ? totalsOf(labels, null, MOST_CLASSES).distinct : [],
      });
      const weights = weight && (isWeightOptional ? optionalWeightsIn : weightsIn)(shard, weight, allocate);
      return {
        ...entries,
        labels,
        labelLists: new Float64Array(0),
        weights,
        offsets: offsets.length > 0 ? offsetsIn(shard, offsets, allocate) : null,
        rowLines: shard.rowLines,
        summary: { ...summary, report },
      };
    } catch (error) {
      return { summary: { lines, fault: faultOf(error, (row) => lineIn(shard, row - 1)) } };
    }
  },
});
export type Encode = MessageOf<typeof encode>;

/** Rows [from, to) of columns that were read as text. */
const cells = handler({
  schema: v.object({ type: v.literal('cells'), table: ValueName, from: Count, to: Count }),
  needs: ownPart<TableShard>,
  run: ({ from, to }, { columns }) =>
    columns.map(({ codes, texts }) =>
      Array.from(codes?.subarray(from, to) ?? [], (code) =>
        code < FIRST_TEXT ? '' : textAt(texts, code - FIRST_TEXT),
      ),
    ),
});
export type Cells = MessageOf<typeof cells>;

export const tableHandlers = [cells, survey, levels, leaks, readLabels, label, encode];
