import * as v from 'valibot';

/**
 * A rectangle of actors of one kind, numbered row by row. Its name says everything about it, as in
 * `cell_data_3x2`, so hosts need no table of groups. A final `c` keeps columns together on hosts, not rows.
 */
export interface Group {
  name: string;
  kind: string;
  rows: number;
  columns: number;
  size: number;
  byColumn: boolean;
}

const PATTERN = /^([a-z]+)_[a-z0-9]+_([1-9]\d{0,5})x([1-9]\d{0,5})(c?)$/;
export const GroupName = v.pipe(v.string(), v.regex(PATTERN));

export const groupName = (kind: string, role: string, rows: number, columns = 1, byColumn = false) =>
  `${kind}_${role}_${rows}x${columns}${byColumn ? 'c' : ''}`;

const parsed = new Map<string, Group>();

export function groupNamed(name: string): Group {
  let group = parsed.get(name);
  if (!group) {
    const match = PATTERN.exec(name);
    if (!match) throw new RangeError(`${name} names no group of actors`);
    const [rows, columns] = [Number(match[2]), Number(match[3])];
    group = { name, kind: match[1], rows, columns, size: rows * columns, byColumn: match[4] === 'c' };
    parsed.set(name, group);
  }
  return group;
}

/** Where an actor lies in [0, 1). Actors of any groups that lie close together share a host. */
export function positionOf({ rows, columns, size, byColumn }: Group, index: number): number {
  const rank = byColumn ? (index % columns) * rows + Math.floor(index / columns) : index;
  return (rank + 0.5) / size;
}

/** The start of the `index`th of `parts` nearly equal ranges of `length` items. */
export const rangeStart = (length: number, parts: number, index: number) =>
  index * Math.floor(length / parts) + Math.min(index, length % parts);

export const rangeOf = (length: number, parts: number, index: number): [start: number, end: number] => [
  rangeStart(length, parts, index),
  rangeStart(length, parts, index + 1),
];

/** Which of those ranges holds the item. */
export function rangeIndexOf(length: number, parts: number, item: number): number {
  const [size, longer] = [Math.floor(length / parts), length % parts];
  return item < longer * (size + 1) ? Math.floor(item / (size + 1)) : Math.floor((item - longer) / size);
}
