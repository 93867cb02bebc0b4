/** What a model's features and classes are called. */
import { widthOf, type ColumnEncoding } from '../formats/encoding/schema.js';
import type { ModelHeader } from '../formats/model-layout.js';
import { textAt } from '../formats/texts.js';
import { firstAtLeast, startsOf } from '../kernels/arrays.js';

export type Label = number | string;

/** In the order of the scores, or null for regression. */
export const classNames = ({
  classes,
  table,
  names,
}: Pick<ModelHeader, 'classes' | 'table' | 'names'>): Label[] | null =>
  table?.label.classes ?? names ?? classes;

/** Such as `age`, `age (missing)`, `sex=male`, `review:great` for a word, and `name#17/4096` for a bucket. */
function nameIn(column: ColumnEncoding, place: number): string {
  const { name, kind, indicator } = column;
  if (indicator && place === widthOf(column) - 1) return `${name} (missing)`;
  if ('levels' in column) return `${name}${kind === 'category' ? '=' : ':'}${textAt(column.levels, place)}`;
  return 'buckets' in column ? `${name}#${place}/${column.buckets}` : name;
}

/** Names any model's features, counted from 0: by column, by user or item, or else by index. */
export function featureNamer({
  table,
  catalogue,
  indices,
  base,
}: Omit<ModelHeader, 'settings'>): (feature: number) => string {
  if (table) {
    const starts = startsOf(table.columns.map(widthOf));
    return (feature) => {
      const column = firstAtLeast(starts, feature + 1) - 1;
      return nameIn(table.columns[column], feature - starts[column]);
    };
  }
  if (!catalogue) return (feature) => String(indices?.[feature] ?? feature + base);
  const { users, items } = catalogue;
  const { length } = users.ends;
  return (feature) =>
    feature < length ? `user=${textAt(users, feature)}` : `item=${textAt(items, feature - length)}`;
}
