import { fstatSync, writeFileSync } from 'node:fs';
import { codeOf, fileCause, JobError } from '../errors.js';

const STANDARD_OUTPUT = 1;
const TIME_UNITS = Object.entries({ s: 1, min: 60, h: 3600, d: 86_400 });

/** Users' text may hold anything, and must not steer the terminal. */
export const printable = (text: string) =>
  text.replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1));

const written = (text: string) =>
  new Promise<void>((resolve, reject) =>
    process.stdout.write(text, (error) => (error ? reject(error) : resolve())),
  );

/** Whether someone is watching standard error, on a screen that can rewrite a line. */
export const isWatched = () => process.stderr.isTTY && process.env.TERM !== 'dumb';

const ERASE_LINE = '\r\x1b[K';
let hasStatus = false;

/** Shows a line in place of the last such. It goes when anything else is written, or when it is empty. */
export function showStatus(text: string): void {
  const fitting = printable(text).slice(0, (process.stderr.columns || 80) - 1);
  if (hasStatus || text) process.stderr.write(ERASE_LINE + fitting);
  hasStatus = text !== '';
}

/** Writes a result, and waits until it is taken. */
export async function print(text: string): Promise<void> {
  showStatus('');
  try {
    // Node's stream on a file takes a short write for a whole one.
    if (fstatSync(STANDARD_OUTPUT).isFile()) writeFileSync(STANDARD_OUTPUT, text);
    else await written(text);
  } catch (error) {
    throw codeOf(error) === 'EPIPE' ? error : new JobError(`cannot write the output: ${fileCause(error)}`);
  }
}

let isLog = false;

/** From now on, each line on standard error begins with the time. */
export const stampLines = () => void (isLog = true);

export function say(text: string): void {
  showStatus('');
  process.stderr.write(`${isLog ? `${new Date().toISOString()} ` : ''}${printable(text)}\n`);
}

/** Such as `40 s` or `3 h`. */
export function span(seconds: number): string {
  const [unit, size] = TIME_UNITS.findLast(([, each]) => seconds >= 2 * each) ?? TIME_UNITS[0];
  return `${Math.round(seconds / size)} ${unit}`;
}

/** Rows with their columns aligned. */
export function table(rows: (string | number)[][]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths = cells[0].map((_, column) =>
    cells.reduce((most, row) => Math.max(most, row[column].length), 0),
  );
  return cells
    .map(
      (row) =>
        `${row
          .map((cell, column) => cell.padEnd(widths[column]))
          .join('  ')
          .trimEnd()}\n`,
    )
    .join('');
}

export const grouped = (count: number) => String(count).replace(/\B(?=(\d{3})+$)/g, ',');
