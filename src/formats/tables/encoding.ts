/** How a table's columns become features. A model keeps this, as docs/formats.md describes. */
import * as v from 'valibot';

const Texts = v.array(v.string());
/** With `indicator`, one more feature follows the column's own, and is 1 where its value is missing. */
const common = { name: v.string(), indicator: v.boolean() };

const Column = v.variant('kind', [
  v.object({ kind: v.literal('number'), ...common, mean: v.number(), unit: v.string() }),
  v.object({
    kind: v.literal('date'),
    ...common,
    mean: v.number(),
    /** Which comes first in a date such as 01/02/2024, if the training data showed it. */
    first: v.nullable(v.picklist(['day', 'month'])),
  }),
  v.object({ kind: v.literal('category'), ...common, levels: Texts }),
  v.object({ kind: v.picklist(['hashed', 'words']), ...common, buckets: v.number() }),
]);
export type Column = v.InferOutput<typeof Column>;

export const TableEncoding = v.object({
  /** In the order of their features. */
  columns: v.array(Column),
  /** If the labels are text, class k is `classes[k]`. */
  label: v.object({ name: v.string(), unit: v.string(), classes: v.nullable(Texts) }),
  /** Of all the training table's columns, in its order. */
  names: Texts,
  /** Whether those came from a header, or are the columns' numbers. */
  hasHeader: v.boolean(),
  /** The user's own words for a missing value. */
  missing: Texts,
  /** The training table's decimal mark. */
  decimal: v.picklist(['.', ',']),
});
export type TableEncoding = v.InferOutput<typeof TableEncoding>;

export function widthOf(column: Column): number {
  const own = 'levels' in column ? column.levels.length : 'buckets' in column ? column.buckets : 1;
  return own + Number(column.indicator);
}

export const featureCount = ({ columns }: TableEncoding) =>
  columns.reduce((sum, each) => sum + widthOf(each), 0);

/** FNV-1a over the UTF-16 code units, and then the final mix of MurmurHash3. Stored models depend on it. */
export function hashOfText(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** Runs of letters and digits. Chinese and Japanese have no blanks, so there each character counts as a word. */
export const wordsIn = (folded: string): string[] =>
  folded.match(/[\u3040-\u9fff]|(?:(?![\u3040-\u9fff])[\p{L}\p{M}\p{N}]){1,100}/gu) ?? [];
