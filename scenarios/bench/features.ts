/** A plain CSV table as LIBSVM text, with the features that Thalweg makes of it, by code that shares nothing with its reader. */
import { inPieces } from './workspace.js';

type Coder = (cell: string) => [offset: number, value: number];

/** A number is itself, a date is in units of its standard deviation, and a category has a feature for each level. */
function coderFor(cells: string[]): { width: number; code: Coder } {
  if (cells.every((cell) => !Number.isNaN(Number(cell))))
    return { width: 1, code: (cell) => [0, Number(cell)] };
  if (/^\d{4}-\d\d-\d\d/.test(cells[0])) {
    const timeOf = (cell: string) => Date.parse(`${cell}Z`);
    const times = cells.map(timeOf);
    const mean = times.reduce((sum, time) => sum + time) / times.length;
    const deviation = Math.sqrt(times.reduce((sum, time) => sum + (time - mean) ** 2, 0) / times.length);
    return { width: 1, code: (cell) => [0, (timeOf(cell) - mean) / deviation] };
  }
  const levels = new Map([...new Set(cells)].map((level, place) => [level, place]));
  return { width: levels.size, code: (cell) => [levels.get(cell) as number, 1] };
}

export function featureLines(csv: string, label: string): Iterable<string> {
  const [header, ...lines] = csv.trimEnd().split('\n');
  const names = header.split(',');
  const columns = names.map((): string[] => []);
  for (const line of lines) line.split(',').forEach((cell, column) => columns[column].push(cell));
  const [labels] = columns.splice(names.indexOf(label), 1);
  const coders = columns.map(coderFor);
  return inPieces(lines.length, (row) => {
    let [line, first] = [labels[row], 1];
    coders.forEach(({ width, code }, column) => {
      const [offset, value] = code(columns[column][row]);
      if (value !== 0) line += ` ${first + offset}:${value}`;
      first += width;
    });
    return line;
  });
}
