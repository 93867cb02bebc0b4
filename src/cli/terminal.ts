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

/** Writes a result, and waits until it is taken. */
export async function print(text: string): Promise<void> {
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

export const say = (text: string) =>
  void process.stderr.write(`${isLog ? `${new Date().toISOString()} ` : ''}${printable(text)}\n`);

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
