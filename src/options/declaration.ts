/** An option is declared once. Its flag, check, default, help and reference entry all come from that. */
import type { Kind } from './kinds.js';

/** The headings of a command's help, in order. */
export const GROUPS = [
  'Options',
  'Problem',
  'Tables',
  'Solver',
  'Particular solvers',
  'Held-out rows',
  'Path',
  'Results',
  'Run',
  'Watching',
  'Cluster',
] as const;

export interface Declaration<Value = unknown> {
  kind: Kind<Value>;
  /**
   * The flag as help shows it, or only its value: `<n>` makes `--max-iterations <n>` of `maxIterations`. A switch that
   * is on by default is spelled `--no-…`. Without a flag, the option is the library's alone.
   */
  flag?: string;
  /** One sentence, in lower case and with no full stop. */
  help: string;
  /** Code reads it where it needs the value. It is not filled in sooner, as a checkpoint keeps a hash of what was given. */
  default?: Value;
  /** A default that depends on the data or on other options. Beside `default`, the exceptions to it. */
  defaultWords?: string;
  group?: (typeof GROUPS)[number];
  /** The help of a switch's second flag, which turns it off. */
  negationHelp?: string;
  /** Whether an environment variable sets the flag too: THALWEG_TLS_CA for `--tls-ca`. */
  hasVariable?: boolean;
  isRequired?: boolean;
  /** Whether the library has no such option. */
  isCommandOnly?: boolean;
  /** An option whose flag cannot be given with this one. */
  conflictsWith?: string;
}

/** Declarations by name. A kind of job has one, of the options that it takes. */
export type OptionTable = Record<string, Declaration>;

/** A table that `satisfies` this declares every field of the interface, and no other. */
export type Declarations<Options> = {
  [Name in keyof Required<Options>]: Declaration<Exclude<Options[Name], undefined>>;
};

export type ValuesOf<Table> = {
  [Name in keyof Table]?: Table[Name] extends { kind: Kind<infer Value> } ? Value : never;
};

/** Gives every option of a table these fields, unless it has its own. */
export const allWith = <Table extends OptionTable>(shared: Partial<Declaration>, table: Table) =>
  Object.fromEntries(Object.entries(table).map(([name, own]) => [name, { ...shared, ...own }])) as Table;

export const inGroup = <Table extends OptionTable>(group: Declaration['group'], table: Table) =>
  allWith({ group }, table);

export const namesOf = <Table extends OptionTable>(table: Table) => Object.keys(table) as (keyof Table)[];

export const pick = <Table extends OptionTable, Name extends keyof Table>(table: Table, ...names: Name[]) =>
  Object.fromEntries(names.map((name) => [name, table[name]])) as Pick<Table, Name>;

/** Such as `--max-iterations <n>`. */
export const flagOf = (name: string, { flag }: Declaration) =>
  flag?.replace(/^(?=[<[])/, `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()} `);

/** Of a flag's name, such as `tls-ca`. */
export const variableOf = (flagName: string) => `THALWEG_${flagName.toUpperCase().replaceAll('-', '_')}`;

export function describeDefault({ default: value, defaultWords }: Declaration): string {
  const isSmall = typeof value === 'number' && value > 0 && value < 1e-3;
  const shown = isSmall ? value.toExponential() : JSON.stringify(value)?.replaceAll('"', '');
  return [shown, defaultWords].filter(Boolean).join(', ');
}
