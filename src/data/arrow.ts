/** The tables of apache-arrow and of flechette, read by their fields' types. Neither library is needed. */
import type { StoredBatch } from '../formats/batches.js';
import { ColumnBuilder, DAY_MS, HOUR_NS } from '../formats/columns.js';
import type { Allocate } from '../kernels/typed-arrays.js';

interface ArrowType {
  typeId: number;
  unit?: unknown;
  scale?: unknown;
  dictionary?: unknown;
}

export interface ArrowTable {
  numRows: number;
  schema: { fields: readonly { name: string; type: { typeId: number } }[] };
  getChildAt(index: number): Iterable<unknown> | null;
}

/** As Arrow's format numbers them. */
const TYPES = { dictionary: -1, decimal: 7, date: 8, time: 9, timestamp: 10, interval: 11, duration: 18 };
const NESTED = [TYPES.interval, 12, 13, 14, 16, 17, 21, 25, 26];
const NS_A_UNIT = [1e9, 1e6, 1e3, 1];

export const isArrowTable = (data: object): data is ArrowTable =>
  'getChildAt' in data && 'numRows' in data && Array.isArray((data as ArrowTable).schema?.fields);

/** Both libraries give dates as milliseconds or Dates, and times and durations in their own unit. */
function adderFor({
  typeId,
  unit,
  scale,
  dictionary,
}: ArrowType): (builder: ColumnBuilder, value: unknown) => unknown {
  switch (typeId) {
    case TYPES.dictionary:
      return adderFor(dictionary as ArrowType);
    case TYPES.date:
    case TYPES.timestamp:
      return (builder, value) => builder.addValue(Math.round(Number(value)) / DAY_MS, 'date');
    case TYPES.time:
    case TYPES.duration:
      return (builder, value) =>
        builder.addValue((Number(value) * NS_A_UNIT[Number(unit)]) / HOUR_NS, 'time');
    case TYPES.decimal:
      // All but a number is the digits without their point.
      return (builder, value) =>
        builder.addValue(typeof value === 'number' ? value : Number(`${String(value)}e${-Number(scale)}`));
    default:
      return (builder, value) => builder.add(value);
  }
}

/** Each column's `next` gives so many more of its rows. */
export const arrowColumns = (table: ArrowTable, allocate: Allocate) =>
  table.schema.fields.map(({ name, type }, place) => {
    const [add, values] = [adderFor(type), (table.getChildAt(place) ?? [])[Symbol.iterator]()];
    const next = (rows: number): StoredBatch['columns'][0] => {
      if (NESTED.includes(type.typeId)) return { name, nestedAt: 0 };
      const builder = new ColumnBuilder();
      while (builder.rows < rows) {
        const value: unknown = values.next().value;
        if (value === null || value === undefined) builder.addNothing();
        else add(builder, value);
      }
      return builder.finish(allocate);
    };
    return { name, next };
  });
