/** What a model's features and classes are called. */
import type { ModelHeader } from '../formats/model-file.js';
import type { Column, TableEncoding } from '../formats/tables/encoding.js';

export type Label = number | string;

/** In the order of the scores, or null for regression. */
export const classNames = ({ classes, table }: Pick<ModelHeader, 'classes' | 'table'>): Label[] | null =>
  table?.label.classes ?? classes;

function namesOf(column: Column): string[] {
  const { name } = column;
  const own =
    'levels' in column
      ? column.levels.map((level) => `${name}=${level}`)
      : 'buckets' in column
        ? Array.from({ length: column.buckets }, (_, bucket) => `${name}#${bucket}/${column.buckets}`)
        : [name];
  return column.indicator ? [...own, `${name} (missing)`] : own;
}

/** Such as `age`, `age (missing)`, `sex=male`, and `name#17/4096` for a bucket of hashed text. */
export const featureNames = ({ columns }: TableEncoding): string[] => columns.flatMap(namesOf);

/** Names any model's features, counted from 0: by column, by user or item, or else by index. */
export function featureNamer({ table, catalogue, base }: ModelHeader): (feature: number) => string {
  const names = table
    ? featureNames(table)
    : catalogue && [
        ...catalogue.users.map((id) => `user=${id}`),
        ...catalogue.items.map((id) => `item=${id}`),
      ];
  return (feature) => names?.[feature] ?? String(feature + base);
}
