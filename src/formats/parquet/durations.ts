/**
 * Parquet has no type for a duration, so Arrow writes a plain INT64 and keeps the unit in its own schema, a FlatBuffer.
 * flechette trusts the lengths in one, and a single wrong bit can make it exhaust the heap.
 */
import { dataViewOf } from './bytes.js';

const UNITS = ['SECONDS', 'MILLIS', 'MICROS', 'NANOS'];
const DURATION = 18;
/** The fields' numbers in Arrow's Message.fbs and Schema.fbs. */
const [MESSAGE_HEADER, SCHEMA_FIELDS, FIELD_TYPE_TAG, FIELD_TYPE, DURATION_UNIT] = [2, 1, 2, 3, 0];

/** For each of the `width` columns, its unit if it is a duration. `schema` is the value of `ARROW:schema`. */
export function durationUnits(schema: string, width: number): (string | undefined)[] {
  const view = dataViewOf(Buffer.from(schema, 'base64'));
  const follow = (at: number) => at + view.getUint32(at, true);
  /** The position of a table's field, or 0 if it is left out. */
  const find = (table: number, field: number) => {
    const [vtable, slot] = [table - view.getInt32(table, true), 4 + 2 * field];
    const offset = slot < view.getUint16(vtable, true) ? view.getUint16(vtable + slot, true) : 0;
    return offset && table + offset;
  };
  // Before Arrow 0.15, no marker came before the message's length.
  const message = follow(view.getInt32(0, true) === -1 ? 8 : 4);
  const fields = follow(find(follow(find(message, MESSAGE_HEADER)), SCHEMA_FIELDS));
  // A tool that changes the columns may pass the old schema on.
  if (view.getUint32(fields, true) !== width) return [];
  return Array.from({ length: width }, (_, place) => {
    const field = follow(fields + 4 + 4 * place);
    if (view.getUint8(find(field, FIELD_TYPE_TAG)) !== DURATION) return undefined;
    const unit = find(follow(find(field, FIELD_TYPE)), DURATION_UNIT);
    return unit ? UNITS[view.getUint16(unit, true)] : 'MILLIS';
  });
}
