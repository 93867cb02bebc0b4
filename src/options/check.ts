/** Checks what users pass, from TypeScript or not. */
import * as v from 'valibot';
import { InputError } from '../errors.js';
import type { OptionTable } from './declaration.js';
import type { Kind } from './kinds.js';

/** It lets `undefined` through. For a value that must be given, pass `value ?? null`. */
export function check(name: string, value: unknown, { schema }: Kind<unknown>): void {
  if (value === undefined) return;
  const [issue] = v.safeParse(schema, value, { abortEarly: true }).issues ?? [];
  if (!issue) return;
  const place = issue.path?.map(({ key }) => `[${String(key)}]`).join('') ?? '';
  const shown = typeof issue.input === 'string' ? JSON.stringify(issue.input) : String(issue.input);
  throw new InputError(`${name}${place} must be ${issue.message}, not ${shown}`);
}

const entriesSet = (options: object) => Object.entries(options).filter(([, value]) => value !== undefined);

/** Returns the options that are set. A mistyped option is an error, not a silent default. */
export function checkOptions<Options extends object>(given: Options, table: OptionTable): Options {
  const entries = entriesSet(given);
  for (const [name, value] of entries) {
    if (!Object.hasOwn(table, name)) throw new InputError(`there is no option named ${name}`);
    check(name, value, table[name].kind);
  }
  return Object.fromEntries(entries) as Options;
}

/** Those of the options that are set and that the table has. */
export const optionsIn = <Options extends object, Table extends OptionTable>(all: Options, table: Table) =>
  Object.fromEntries(entriesSet(all).filter(([name]) => Object.hasOwn(table, name))) as Pick<
    Options,
    keyof Options & keyof Table
  >;

/** Checks the options that the table has, and passes over the others. */
export function checkDeclared(given: object, table: OptionTable): void {
  for (const [name, { kind }] of Object.entries(table)) check(name, Reflect.get(given, name), kind);
}
