/** The second pass over a table: its rows as features. A model's own `predict` goes through here too. */
import * as v from 'valibot';
import type { Allocate } from '../../kernels/typed-arrays.js';
import { distinctOf, packRows, type LabelledRows, type RowsSummary } from '../rows.js';
import type { Marks } from './cells.js';
import { featureCount, TableEncoding, widthOf, type Column } from './encoding.js';
import { RowFault, type Records, type Row } from './records.js';
import {
  bucketReader,
  cellFault,
  dateReader,
  levelReader,
  numberReader,
  UNSEEN,
  wordsReader,
  type Conventions,
  type Reader,
} from './values.js';

function doubled<T extends Uint32Array | Float64Array>(array: T): T {
  const larger = new (array.constructor as new (length: number) => T)(2 * array.length);
  larger.set(array);
  return larger;
}

/** For each of the encoding's columns. */
export interface ColumnReport {
  missing: number;
  unseen: number;
  /** The first value that was not among its levels. */
  example: string;
}

function readerFor(column: Column, conventions: Conventions): Reader | null {
  if (column.kind === 'number') return numberReader(column.name, column.unit, conventions);
  if (column.kind === 'date') return dateReader(column, conventions);
  if (column.kind === 'category') return levelReader(column.levels, conventions);
  return column.kind === 'hashed' ? bucketReader(column.buckets, conventions) : null;
}

/** Appends rows' entries, with indices that ascend from 1 and no zeros. */
export class Encoder {
  columns = new Uint32Array(256);
  values = new Float64Array(256);
  entries = 0;
  private readonly parts;

  constructor(encoding: TableEncoding, conventions: Conventions) {
    let next = 1;
    this.parts = encoding.columns.map((column) => ({
      first: (next += widthOf(column)) - widthOf(column),
      indicator: column.indicator ? next - 1 : 0,
      mean: 'mean' in column ? column.mean : NaN,
      read: readerFor(column, conventions),
      readWords: column.kind === 'words' ? wordsReader(column.buckets, conventions) : null,
      report: { missing: 0, unseen: 0, example: '' },
    }));
  }

  get reports(): ColumnReport[] {
    return this.parts.map(({ report }) => report);
  }

  /** `places` has the position in the row of each of the encoding's columns. */
  encode(row: Row, places: number[]): void {
    const { parts } = this;
    for (let k = 0; k < parts.length; k++) {
      const { first, indicator, mean, read, readWords, report } = parts[k];
      const value = read ? read(row, places[k]) : this.putWords(first, readWords?.(row, places[k]));
      const isMissing = Number.isNaN(value);
      if (!Number.isNaN(mean)) this.put(first, isMissing ? mean : value);
      else if (value === UNSEEN) {
        if (report.unseen++ === 0) report.example = row.text(places[k]).slice(0, 100);
      } else if (read && !isMissing) this.put(first + value, 1);
      if (!isMissing) continue;
      report.missing++;
      if (indicator) this.put(indicator, 1);
    }
  }

  /** A text's features have length 1 together, however many words it has. */
  private putWords(first: number, buckets: Uint32Array | null | undefined): number {
    if (!buckets) return NaN;
    for (const bucket of buckets) this.put(first + bucket, 1 / Math.sqrt(buckets.length));
    return buckets.length;
  }

  private put(index: number, value: number): void {
    if (value === 0) return;
    if (this.entries === this.columns.length)
      [this.columns, this.values] = [doubled(this.columns), doubled(this.values)];
    this.columns[this.entries] = index;
    this.values[this.entries++] = value;
  }
}

export const EncodePlan = v.object({
  encoding: TableEncoding,
  missing: v.array(v.string()),
  weightName: v.string(),
  isTraining: v.boolean(),
});
export type EncodePlan = v.InferOutput<typeof EncodePlan>;

/** Positions in one file. The label and the weight are not read where theirs is -1. */
export const Places = v.object({ columns: v.array(v.number()), label: v.number(), weight: v.number() });
export type Places = v.InferOutput<typeof Places>;

export interface TableReport {
  columns: ColumnReport[];
  /** Rows that were left out for having no label, and for having nothing at all. */
  unlabelled: number;
  skipped: number;
}

export type EncodedRows = LabelledRows & { weights: Float64Array | null; report: TableReport };

function weightReader(name: string, conventions: Conventions): Reader {
  const read = numberReader(name, '', { ...conventions, isTraining: false });
  return (row, place) => {
    const weight = read(row, place);
    if (weight >= 0) return weight;
    throw cellFault(
      name,
      row.text(place),
      weight < 0 ? 'is a negative weight' : 'is no weight, and every row needs one',
    );
  };
}

/** It stops at the first fault, which it reports in the summary. A text label that is no class gets the label -1. */
export function encodeRows(
  records: Records,
  places: Places,
  { encoding, missing, weightName, isTraining }: EncodePlan,
  marks: Marks,
  allocate: Allocate,
): EncodedRows {
  const conventions = { marks, missing, isTraining };
  const encoder = new Encoder(encoding, conventions);
  const { name, unit, classes } = encoding.label;
  const readLabel = classes
    ? levelReader(classes, conventions)
    : numberReader(name, unit, conventions, false);
  const readWeight = weightReader(weightName, conventions);
  let [labels, weights, starts] = [new Float64Array(256), new Float64Array(256), new Uint32Array(256)];
  let [rows, unlabelled] = [0, 0];
  let fault: RowsSummary['fault'] = null;
  try {
    while (records.next()) {
      if (rows + 1 === starts.length)
        [labels, weights, starts] = [doubled(labels), doubled(weights), doubled(starts)];
      labels[rows] = places.label < 0 ? NaN : readLabel(records, places.label) + 0;
      if (places.label >= 0 && Number.isNaN(labels[rows])) {
        unlabelled++;
        continue;
      }
      if (places.weight >= 0) weights[rows] = readWeight(records, places.weight);
      encoder.encode(records, places.columns);
      starts[++rows] = encoder.entries;
    }
  } catch (error) {
    if (!(error instanceof RowFault)) throw error;
    fault = { line: records.line, cause: error.message };
  }
  const summary: RowsSummary = {
    lines: records.lines,
    rows,
    nonzeros: starts[rows],
    largestIndex: featureCount(encoding),
    sawIndexZero: false,
    distinctLabels: distinctOf(labels.subarray(0, rows)),
    unlabelledLine: 0,
    repeatedIndexLine: 0,
    severalLabelsLine: 0,
    fault,
  };
  return {
    ...packRows({ labels, starts, columns: encoder.columns, values: encoder.values }, [], summary, allocate),
    weights: places.weight < 0 ? null : weights.slice(0, rows),
    report: { columns: encoder.reports, unlabelled, skipped: records.skipped },
  };
}
