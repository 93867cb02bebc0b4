/** The kinds of value that options take. */
import * as v from 'valibot';
import { parseBytes } from '../bytes.js';
import { InputError } from '../errors.js';

export interface Kind<Value> {
  /** The message of each of its issues completes "it must be …". */
  schema: v.GenericSchema<Value, unknown>;
  /** What it takes, for the reference. */
  expected: string;
  choices?: readonly string[];
  /** Reads a flag's text, given what the same flag gave before. Without it, the value is the text. */
  parse?(this: void, text: string, earlier?: Value): Value;
  /** Whether an environment variable holds several, parted as in PATH. */
  isPathList?: boolean;
}

/** Whatever passes the test, which may be given a value of any type. */
export const satisfying = <Value>(expected: string, holds: (value: Value) => boolean): Kind<Value> => ({
  schema: v.custom<Value>((value) => holds(value as Value), expected),
  expected,
});

/** Those of a kind that also pass a test. */
export const narrowed = <Value>(kind: Kind<Value>, expected: string, holds: (value: Value) => boolean) =>
  ({
    ...kind,
    schema: v.pipe(kind.schema, satisfying(expected, holds).schema as v.GenericSchema<unknown>),
    expected: expected === kind.expected ? expected : `${kind.expected}; ${expected}`,
  }) as Kind<Value>;

/** A value that is judged where it is used, such as a source of data. */
export const unchecked = <Value>(expected: string) => satisfying<Value>(expected, () => true);

export function parseNumber(text: string): number {
  if (text.trim() === '' || Number.isNaN(Number(text))) throw new InputError('It is not a number.');
  return Number(text);
}

export const numeric = (expected: string, holds: (value: number) => boolean): Kind<number> => ({
  ...satisfying(expected, holds),
  parse: parseNumber,
});

export const whole = (least: number, most = Number.MAX_SAFE_INTEGER) =>
  numeric(
    `a whole number from ${least} ${most === Number.MAX_SAFE_INTEGER ? 'up' : `to ${most}`}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );

export const within = (least: number, most: number) =>
  numeric(`from ${least} to ${most}`, (value) => value >= least && value <= most);

export const strictlyWithin = (above: number, below: number) =>
  numeric(
    `in the range above ${above}${below < Infinity ? ` and below ${below}` : ''}`,
    (value) => value > above && value < below,
  );

export const finite = numeric('a finite number', Number.isFinite);
export const notNegative = numeric('a finite number from 0 up', (x) => Number.isFinite(x) && x >= 0);
export const positive = numeric('a finite number above 0', (x) => Number.isFinite(x) && x > 0);

export const boolean: Kind<boolean> = { schema: v.boolean('true or false'), expected: 'true or false' };

export const textOf = (expected: string): Kind<string> => ({ schema: v.string(expected), expected });
export const text = textOf('text');
export const path = textOf('a path');
export const exportName = textOf("the name of a module's export");

export function oneOf<const Choice extends string>(choices: readonly Choice[]): Kind<Choice> {
  const expected = `one of ${choices.join(', ')}`;
  return { schema: v.picklist(choices, expected), expected, choices };
}

export const precision = oneOf(['f64', 'f32']);

export const isText = (value: unknown) => typeof value === 'string';

/** Its flag takes commas, and may be repeated. */
export const textList = (expected: string): Kind<string[]> => ({
  ...satisfying<string[]>(expected, (list) => Array.isArray(list) && list.every(isText)),
  parse: (text, earlier = []) => [...earlier, ...text.split(',')],
});

/** Its flag gives one item each time. */
export const repeated = (expected: string): Kind<string[]> => ({
  ...unchecked(expected),
  parse: (text, earlier = []) => [...earlier, text],
});

export const pathList: Kind<string[]> = { ...repeated('a list of paths'), isPathList: true };

export const size = (least: string) =>
  narrowed(
    satisfying<number | string>('a size such as 512M or 4G', (size) => !Number.isNaN(parseBytes(size))),
    `at least ${least}`,
    (size) => parseBytes(size) >= parseBytes(least),
  );

/** An array or a record, whose shape is of one kind and whose items are of another. Anything else has no items. */
export const withItems = <Value>(shape: Kind<Value>, item: Kind<number>): Kind<Value> => ({
  ...shape,
  schema: v.pipe(
    shape.schema,
    v.transform((all) => new Map(typeof all === 'object' ? Object.entries(all ?? {}) : [])),
    v.map(v.string(), v.optional(item.schema)) as v.GenericSchema<Map<string, unknown>>,
  ),
  expected: `${shape.expected}, each ${item.expected}`,
});

export const instanceOf = <Value>(type: { prototype: Value }, expected: string) =>
  satisfying<Value>(expected, (value) =>
    Object.prototype.isPrototypeOf.call(type.prototype, value as object),
  );

export const callable = satisfying<never>('a function', (value) => typeof value === 'function');
