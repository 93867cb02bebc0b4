import { codeOf, fileCause, JobError } from '../errors.js';

/** Users' text may hold anything, and must not steer the terminal. */
export const printable = (text: string) =>
  text.replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1));

/** Writes a result, and waits until it is taken. */
export function print(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error) => {
      if (!error) resolve();
      else
        reject(
          codeOf(error) === 'EPIPE' ? error : new JobError(`cannot write the output: ${fileCause(error)}`),
        );
    });
  });
}

export const say = (text: string) => void process.stderr.write(`${printable(text)}\n`);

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
