import { inGroup, type Declarations } from '../options/declaration.js';
import { boolean, isText, oneOf, satisfying, text, textList, unchecked, whole } from '../options/kinds.js';

export const MOST_COLUMNS = 65_536;
export const LONGEST_FIELD_BYTES = 16 << 20;
/** Of one piece, where rows may leave values out. Each still takes room in its column. */
export const MOST_EMPTY_CELLS = 1 << 24;
/** A column with more different values or words than this, or more bytes in them, is hashed. */
export const MOST_LEVELS = { count: 1 << 24, bytes: 1 << 30 };
const DATE_ORDERS = ['day-first', 'month-first'] as const;

/** How delimited text is written. Each is detected unless it is given. */
export interface DialectOptions {
  /** One character, `tab`, or `space` for runs of blanks. */
  separator?: string;
  decimal?: '.' | ',';
  /** Whether the first row names the columns. */
  header?: boolean;
  /** Lines above the header, or above the first row if there is none. */
  skip?: number;
  /** Of an .xlsx workbook, by name. */
  sheet?: string;
}

export interface RowOptions extends DialectOptions {
  /** Whether a row with too few fields lacks its last values. */
  shortRows?: boolean;
  /** More words that stand for a missing value. */
  missing?: string[];
  /** Usual words for a missing value, such as `NA`, that are values here. */
  notMissing?: string[];
  /** In a table of pairs, the columns of the users and of the items. */
  user?: string;
  item?: string;
}

/** A column goes by its name, or with no header by its number from 1. */
export interface TableOptions extends RowOptions {
  /** The column to predict. */
  label?: string;
  /** The column of the rows' weights. */
  weight?: string;
  /** For the poisson, gamma and tweedie losses: a column that is added to the score, and one whose logarithm is. */
  offset?: string;
  exposure?: string;
  ignore?: string[];
  /** Columns whose values are categories, whatever they look like. */
  categorical?: string[];
  /** Columns whose categories or words are hashed into buckets, which keeps their text out of the model. */
  hash?: string[];
  /** How a date such as 01/02/2024 is read. */
  dateOrder?: (typeof DATE_ORDERS)[number];
}

const NAMED_SEPARATORS = new Map(Object.entries({ tab: '\t', '\\t': '\t', space: ' ' }));
export const separatorNamed = (name: string) => NAMED_SEPARATORS.get(name) ?? name;

const texts = textList('a list of texts');
const separator = satisfying<string>(
  'one ASCII character, tab or space',
  (name) => isText(name) && /^(?!["\r\n])\p{ASCII}$/u.test(separatorNamed(name)),
);
const column = { kind: text, flag: '<column>' };
const columns = { kind: texts, flag: '<columns>' };
const detected = { defaultWords: 'detected' };

export const DIALECT_OPTIONS = inGroup('Tables', {
  separator: { kind: separator, flag: '<character>', help: 'between fields, or tab, or space', ...detected },
  decimal: {
    kind: { ...oneOf(['.', ',']), choices: undefined },
    flag: '<mark>',
    help: 'the decimal mark, . or ,',
    ...detected,
  },
  header: {
    kind: boolean,
    flag: '--header',
    help: 'the first row names the columns',
    negationHelp: 'the first row is data',
    ...detected,
  },
  skip: { kind: whole(0), flag: '<n>', help: 'lines above the table', ...detected },
  sheet: { kind: text, flag: '<name>', help: 'of an .xlsx workbook', defaultWords: 'the first with rows' },
} satisfies Declarations<DialectOptions>);

export const ROW_OPTIONS = {
  ...DIALECT_OPTIONS,
  ...inGroup('Tables', {
    shortRows: {
      kind: boolean,
      flag: '--short-rows',
      help: 'a row with too few fields lacks its last values',
    },
    missing: { kind: texts, flag: '<words>', help: 'more words that stand for no value' },
    notMissing: {
      kind: texts,
      flag: '<words>',
      help: 'usual words for no value, such as NA, that are values',
    },
    user: { ...column, help: 'of a table of pairs', defaultWords: 'by its name, or the first' },
    item: { ...column, help: 'of a table of pairs', defaultWords: 'by its name, or the second' },
  }),
} satisfies Declarations<RowOptions>;

export const TABLE_OPTIONS = {
  ...inGroup('Tables', {
    label: {
      ...column,
      help: 'the column to predict: its name, or with no header its number',
      defaultWords: 'one named label or target, or a last one named y',
    },
    weight: { ...column, help: "the column of the rows' weights" },
    offset: { ...column, help: 'is added to the score, under poisson, gamma and tweedie' },
    exposure: { ...column, help: 'multiplies the mean, under poisson, gamma and tweedie' },
    ignore: { ...columns, help: 'columns to leave out' },
    categorical: { ...columns, help: 'columns of categories, though they look like numbers' },
    hash: { ...columns, help: 'columns whose categories or words are hashed' },
    dateOrder: {
      kind: oneOf(DATE_ORDERS),
      flag: '<order>',
      help: 'of dates such as 01/02/2024',
      defaultWords: "as the column's other dates show",
    },
  }),
  ...ROW_OPTIONS,
} satisfies Declarations<TableOptions>;

/** For the jobs that read labelled rows. */
export const LABELS_OPTION = {
  kind: unchecked<never>('a source of data'),
  flag: '<file>',
  help: 'a label for each row, if the table has none',
  group: 'Tables',
} as const;
