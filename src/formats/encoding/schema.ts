/** How a table's columns become features. A model keeps this, as docs/reference/formats.md describes. */
import * as v from 'valibot';
import { stringsIn, textsOf, type Texts } from '../texts.js';

const Strings = v.array(v.string());
export const PackedTexts = v.union([
  v.object({ bytes: v.instance(Uint8Array), ends: v.instance(Uint32Array) }),
  // As model formats 1 and 2 have them.
  v.pipe(Strings, v.transform(textsOf)),
]) as v.GenericSchema<unknown, Texts>;
/** With `indicator`, one more feature follows the column's own, and is 1 where its value is missing. */
const common = { name: v.string(), indicator: v.boolean() };

const ColumnEncoding = v.variant('kind', [
  v.object({ kind: v.literal('number'), ...common, mean: v.number(), unit: v.string() }),
  v.object({
    kind: v.literal('date'),
    ...common,
    mean: v.number(),
    /** Which comes first in a date such as 01/02/2024, if the training data showed it. */
    first: v.nullable(v.picklist(['day', 'month'])),
  }),
  v.object({ kind: v.literal('time'), ...common, mean: v.number() }),
  v.object({ kind: v.picklist(['category', 'vocabulary']), ...common, levels: PackedTexts }),
  v.object({ kind: v.picklist(['hashed', 'words']), ...common, buckets: v.number() }),
]);
export type ColumnEncoding = v.InferOutput<typeof ColumnEncoding>;

export const LabelEncoding = v.object({
  name: v.string(),
  unit: v.string(),
  /** If the labels are text, class k is `classes[k]`. */
  classes: v.nullable(Strings),
  /** Whether they are times or durations, in hours. */
  isTime: v.optional(v.boolean()),
  /** Whether some training row had none. */
  hadMissing: v.optional(v.boolean()),
});
export type LabelEncoding = v.InferOutput<typeof LabelEncoding>;

/** A column that is added to the score: as it is, or as its logarithm. */
export const Offset = v.object({ name: v.string(), isExposure: v.boolean() });
export type Offset = v.InferOutput<typeof Offset>;

export const TableEncoding = v.object({
  /** In the order of their features. */
  columns: v.array(ColumnEncoding),
  label: LabelEncoding,
  /** The column of the training rows' weights. */
  weight: v.optional(v.string()),
  offsets: v.optional(v.array(Offset)),
  /** Of all the training table's columns, in its order. */
  names: Strings,
  /** Whether those came from a header, or are the columns' numbers. */
  hasHeader: v.boolean(),
  /** Whether it was bare arrays, so that a row to predict is a list of just its values. */
  isOfArrays: v.optional(v.boolean()),
  /** The user's own words for a missing value, and the usual ones that are none. */
  missing: Strings,
  notMissing: v.optional(Strings, []),
  /** The training table's decimal mark. */
  decimal: v.picklist(['.', ',']),
  /** Of the rules that cells are read by. Model format 2, and checkpoint formats 1 and 2, have the first. */
  edition: v.optional(v.picklist([1, 2]), 1),
});
export type TableEncoding = v.InferOutput<typeof TableEncoding>;

/** As the fingerprint of a checkpoint of format 1 or 2 has it, to the order of its keys. */
export const asFirstEdition = ({ columns, label, names, hasHeader, missing, decimal }: TableEncoding) => ({
  columns: columns.map((column) =>
    'levels' in column ? { ...column, levels: [...stringsIn(column.levels)] } : column,
  ),
  label: { name: label.name, unit: label.unit, classes: label.classes },
  names,
  hasHeader,
  missing,
  decimal,
});

/** Whether its cells are read as they are written, and not as numbers. */
export const isOfText = (column: ColumnEncoding) => !('mean' in column);

export function widthOf(column: ColumnEncoding): number {
  const own = 'levels' in column ? column.levels.ends.length : 'buckets' in column ? column.buckets : 1;
  return own + Number(column.indicator);
}

export const featureCount = ({ columns }: Pick<TableEncoding, 'columns'>) =>
  columns.reduce((sum, each) => sum + widthOf(each), 0);
