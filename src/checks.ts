/** Checks of the options that users pass, from TypeScript or not. Each lets `undefined` through. */
import { InputError } from './errors.js';

const show = (value: unknown) => (typeof value === 'string' ? JSON.stringify(value) : String(value));

export function checkThat(name: string, value: unknown, holds: boolean, expected: string): void {
  if (value !== undefined && !holds) throw new InputError(`${name} must be ${expected}, not ${show(value)}`);
}

export function checkWhole(
  name: string,
  value: number | undefined,
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): void {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} up` : `${least} to ${most}`;
  checkThat(
    name,
    value,
    Number.isInteger(value) && Number(value) >= least && Number(value) <= most,
    `a whole number from ${range}`,
  );
}

export function checkNotNegative(name: string, value: number | undefined): void {
  checkThat(name, value, Number.isFinite(value) && Number(value) >= 0, 'a finite number from 0 up');
}

export function checkPositive(name: string, value: number | undefined): void {
  checkThat(name, value, Number.isFinite(value) && Number(value) > 0, 'a finite number above 0');
}

export function checkOneOf(name: string, value: string | undefined, choices: readonly string[]): void {
  checkThat(name, value, choices.includes(value ?? ''), `one of ${choices.join(', ')}`);
}

export const checkFlag = (name: string, value: unknown) =>
  checkThat(name, value, typeof value === 'boolean', 'true or false');

export const checkText = (name: string, value: unknown) =>
  checkThat(name, value, typeof value === 'string', 'text');

export type Checks<Options> = {
  [Name in keyof Required<Options>]: (name: string, value: NonNullable<Options[Name]>) => void;
};

/** Returns the options that are set. A mistyped option is an error, not a silent default. */
export function checkOptions<Options extends object>(given: Options, checks: Checks<Options>): Options {
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) {
    if (!Object.hasOwn(checks, name)) throw new InputError(`there is no option named ${name}`);
    checks[name as keyof Options](name, value as never);
  }
  return Object.fromEntries(entries) as Options;
}

const UNITS = ['', 'k', 'm', 'g', 't'];

/** A number of bytes, or text such as `512M`, `1.5GB` or `2GiB`. Every unit is a power of 1024. */
export function bytesFrom(name: string, size: number | string): number {
  const match = /^(\d+\.?\d*)\s*(?:([kmgt])i?)?b?$/.exec(String(size).trim().toLowerCase());
  checkThat(name, size, match !== null, 'a size such as 512M or 4G');
  return Math.floor(Number(match?.[1]) * 1024 ** UNITS.indexOf(match?.[2] ?? ''));
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${UNITS[power].toUpperCase()}iB`;
}
