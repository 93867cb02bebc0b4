/**
 * Excel's .xlsx, through read-excel-file. That holds a whole sheet at once, so it runs in a process of its own with a
 * cap on its memory, and writes the sheet out as CSV. Titles, headers and totals are then found as in any such text.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { InputError, JobError, messageOf } from '../errors.js';
import { installed } from '../installed.js';
import { listOf } from './column-names.js';
import { DAY_MS, textOfValue } from './columns.js';
import { delimited } from './delimited/index.js';
import { quote, type TableFormat } from './format.js';
import { chunksOf } from './input.js';
import { spool } from './spool.js';

const MOST_MEBIBYTES = 2048;
const TOO_LARGE = `takes more memory to read than the limit of ${MOST_MEBIBYTES >> 10} GiB; save it as CSV`;
const REFUSED = 2;
/** Times and durations come as dates, from the start of Excel's calendar. A column wholly in its first year has those. */
const [FIRST_MS, FIRST_DATE_MS] = [Date.UTC(1899, 11, 30), Date.UTC(1901, 0, 1)];

function fieldOf(cell: unknown, isDate: boolean): string {
  if (typeof cell === 'string') return `"${cell.replaceAll('"', '""')}"`;
  if (typeof cell === 'number' || typeof cell === 'boolean') return String(cell);
  if (!(cell instanceof Date)) return '';
  // A fraction of a day is seldom a whole number of milliseconds, and the library rounds it down.
  const ms = Math.round(cell.getTime() / 10) * 10;
  return !isDate ? textOfValue((ms - FIRST_MS) / 3.6e6, 'time') : textOfValue(ms / DAY_MS, 'date');
}

/** The program of that process. The workbook comes on standard input, and a note or a refusal goes to standard error. */
export async function writeSheet(wanted?: string): Promise<void> {
  const refuse = (why: string) => (process.stderr.write(why), process.exit(REFUSED));
  // The parts are unpacked outside the heap, and no string could hold one that takes half of this.
  setInterval(
    () => process.memoryUsage().arrayBuffers > (MOST_MEBIBYTES / 2) * 2 ** 20 && refuse(TOO_LARGE),
    20,
  ).unref();
  const { default: readWorkbook } = await import('read-excel-file/node');
  const sheets = await readWorkbook(await buffer(process.stdin)).catch((error: unknown) =>
    refuse(`is an .xlsx workbook that is damaged or cut short (${messageOf(error)})`),
  );
  const filled = sheets.filter(({ data }) => data.length > 0).map(({ sheet }) => sheet);
  const chosen = sheets.find(({ sheet }) => sheet === (wanted ?? filled[0] ?? sheet));
  if (!chosen) return refuse(`has no sheet ${quote(wanted ?? '')}; its sheets are ${listOf(filled)}`);
  if (wanted === undefined && filled.length > 1)
    process.stderr.write(
      `only the sheet ${quote(chosen.sheet)} is read, and not ${listOf(filled.slice(1))} (see --sheet)`,
    );
  const isLate = (cell: unknown) =>
    cell instanceof Date && (cell.getTime() < FIRST_MS || cell.getTime() >= FIRST_DATE_MS);
  const dated = new Set<number>();
  for (const row of chosen.data) row.forEach((cell, k) => isLate(cell) && dated.add(k));
  function* lines(rows: unknown[][]) {
    for (let at = 0; at < rows.length; at += 1000)
      yield rows
        .slice(at, at + 1000)
        .map((row) => `${row.map((cell, k) => fieldOf(cell, dated.has(k))).join()}\n`)
        .join('');
  }
  await pipeline(lines(chosen.data), process.stdout);
}

function failure(name: string, status: number | null, said: string): Error {
  if (status === REFUSED) return new InputError(`${name} ${said}`);
  if (/heap|allocation|invalid size/i.test(said)) return new InputError(`${name} ${TOO_LARGE}`);
  return new JobError(
    `cannot read ${name}: ${/^\w*Error.*/m.exec(said)?.[0] ?? 'the process that reads it has died'}`,
  );
}

export const xlsx: TableFormat = {
  name: 'xlsx',
  isBinary: true,
  recognises: (head) =>
    head[2] === 3 &&
    /^PK[^]{28}(\[Content_Types\]\.xml|_rels\/|docProps\/|xl\/)/.test(head.toString('latin1')),

  async open(input, opening) {
    const { options, signal } = opening;
    const own = JSON.stringify(installed('src/formats/xlsx.js').href);
    const program = `import { writeSheet } from ${own}; await writeSheet(process.argv[1]);`;
    const flags = [`--max-old-space-size=${MOST_MEBIBYTES}`, '--input-type=module', '-e', program];
    const child = spawn(
      process.execPath,
      [...flags, '--', ...(options.sheet === undefined ? [] : [options.sheet])],
      {
        env: { ...process.env, NODE_OPTIONS: '' },
        signal,
      },
    );
    try {
      const [ended, said] = [once(child, 'close').catch(() => [null]), text(child.stderr)];
      // It may refuse before it has taken every byte, and its status then tells.
      pipeline(Readable.from(chunksOf(input), { objectMode: false }), child.stdin).catch(() => undefined);
      const sheet = await spool(input.name, child.stdout);
      try {
        const [status] = (await ended) as [number | null];
        signal?.throwIfAborted();
        if (status !== 0) throw failure(input.name, status, await said);
        const file = await delimited.open(sheet, {
          ...opening,
          options: { ...options, separator: ',', decimal: '.' },
        });
        return { ...file, warnings: [...(file.warnings ?? []), await said].filter(Boolean) };
      } catch (error) {
        await sheet.close();
        throw error;
      }
    } finally {
      child.kill('SIGKILL');
    }
  },
};
