import { checkFlag, checkOneOf, checkText, checkThat, checkWhole, type Checks } from '../checks.js';

export const MOST_COLUMNS = 65_536;
export const LONGEST_FIELD_BYTES = 16 << 20;
/** Of one piece, where rows may leave values out. Each still takes room in its column. */
export const MOST_EMPTY_CELLS = 1 << 24;
/** A column with more different values or words than this, or more bytes in them, is hashed. */
export const MOST_LEVELS = { count: 1 << 24, bytes: 1 << 30 };
export const DATE_ORDERS = ['day-first', 'month-first'] as const;

/** How delimited text is written. Each is detected unless it is given. */
export interface DialectOptions {
  /** One character, `tab`, or `space` for runs of blanks. */
  separator?: string;
  decimal?: '.' | ',';
  /** Whether the first row names the columns. */
  header?: boolean;
  /** Lines above the header, or above the first row if there is none. */
  skip?: number;
  /** Of an .xlsx workbook, by name. The default is the first that has rows. */
  sheet?: string;
}

export interface RowOptions extends DialectOptions {
  /** Whether a row with too few fields lacks its last values. By default it is refused. */
  shortRows?: boolean;
  /** More words that stand for a missing value. */
  missing?: string[];
  /** Usual words for a missing value, such as `NA`, that are values here. */
  notMissing?: string[];
  /** In a table of pairs, the columns of the users and of the items. By default they are known by their names. */
  user?: string;
  item?: string;
}

/** A column goes by its name, or with no header by its number from 1. */
export interface TableOptions extends RowOptions {
  /** The column to predict. The default is one named `label` or `target`, or a last one named `y`. */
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
  /** How a date such as 01/02/2024 is read. By default the column's other dates must show it. */
  dateOrder?: (typeof DATE_ORDERS)[number];
}

const NAMED_SEPARATORS = new Map(Object.entries({ tab: '\t', '\\t': '\t', space: ' ' }));
export const separatorNamed = (name: string) => NAMED_SEPARATORS.get(name) ?? name;

const checkTexts = (name: string, value: unknown) =>
  checkThat(
    name,
    value,
    Array.isArray(value) && value.every((each) => typeof each === 'string'),
    'a list of texts',
  );

export const DIALECT_CHECKS: Checks<DialectOptions> = {
  separator: (name, value) =>
    checkThat(
      name,
      value,
      typeof value === 'string' && /^(?!["\r\n])\p{ASCII}$/u.test(separatorNamed(value)),
      'one ASCII character, tab or space',
    ),
  decimal: (name, value) => checkOneOf(name, value, ['.', ',']),
  header: checkFlag,
  skip: (name, value) => checkWhole(name, value, 0),
  sheet: checkText,
};

export const ROW_CHECKS: Checks<RowOptions> = {
  ...DIALECT_CHECKS,
  shortRows: checkFlag,
  missing: checkTexts,
  notMissing: checkTexts,
  user: checkText,
  item: checkText,
};

export const TABLE_CHECKS: Checks<TableOptions> = {
  ...ROW_CHECKS,
  label: checkText,
  weight: checkText,
  offset: checkText,
  exposure: checkText,
  ignore: checkTexts,
  categorical: checkTexts,
  hash: checkTexts,
  dateOrder: (name, value) => checkOneOf(name, value, DATE_ORDERS),
};

/** Those of the options that are set and that the checks know. */
export const optionsIn = <Options extends object>(all: Options, checks: Checks<Options>) =>
  Object.fromEntries(
    Object.entries(all).filter(([name, value]) => value !== undefined && Object.hasOwn(checks, name)),
  ) as Options;
