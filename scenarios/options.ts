/** The flags that scenarios share. */
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { messageOf } from '../src/errors.js';

const REPORTS = new URL('../../reports/', import.meta.url);

/** A flag is unknown, or has a value that it cannot take. The exit status is 2. */
export class UsageError extends Error {}

function refuse(flag: string, expected: string, text: string): never {
  throw new UsageError(`--${flag} takes ${expected}, not ${JSON.stringify(text)}`);
}

/** Every flag takes a value. Besides the scenario's own there is `--out DIR`, which is reports/NAME by default. */
export function flagsOf<Flag extends string>(name: string, args: string[], flags: Flag[]) {
  const options = Object.fromEntries([...flags, 'out'].map((flag) => [flag, { type: 'string' } as const]));
  let values: Partial<Record<Flag | 'out', string>>;
  try {
    values = parseArgs({ args, options }).values as typeof values;
  } catch (error) {
    throw new UsageError(`${messageOf(error)}\nits flags are --${Object.keys(options).join(', --')}`);
  }
  const { out = fileURLToPath(new URL(name, REPORTS)) } = values;
  if (out === '') refuse('out', 'a directory', out);
  return { ...(values as Partial<Record<Flag, string>>), out: resolve(out) };
}

/** `--scale S` multiplies the scenario's default size. */
export function scaleOf(text = '1', most = 1000): number {
  const scale = Number(text);
  return scale > 0 && scale <= most ? scale : refuse('scale', `a number above 0 and up to ${most}`, text);
}

export function wholeOf(flag: string, text: string, least = 1): number {
  const whole = text.trim() === '' ? NaN : Number(text);
  return Number.isSafeInteger(whole) && whole >= least
    ? whole
    : refuse(flag, `a whole number from ${least} up`, text);
}

/** Some of the choices, with commas between them. By default, all. */
export function namesOf<Name extends string>(
  flag: string,
  text: string | undefined,
  choices: Name[],
): Name[] {
  const names = text?.split(',') ?? choices;
  if (names.some((name) => !choices.includes(name as Name)))
    refuse(flag, `some of ${choices.join(',')}`, text ?? '');
  return choices.filter((choice) => names.includes(choice));
}
