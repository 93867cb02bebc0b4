/** From what the user gives as data to inputs of known formats, which the job's hosts can read. */
import { InputError } from '../errors.js';
import { delimited } from '../formats/delimited/index.js';
import type { Format } from '../formats/format.js';
import { formatOf, isTableFormat } from '../formats/index.js';
import type { Input } from '../formats/input.js';
import type { Job } from '../runtime/driver/job.js';
import type { Source } from '../runtime/protocol.js';
import { FORMS, isInMemory, spoolMemory, type MemoryData } from './memory.js';
import { openSources, type FileSource } from './sources.js';

const SHARD_BYTES = { least: 256 << 10, usual: 4 << 20, most: 64 << 20 };

/** A path, the contents of a file, or data that the program holds. */
export type DataSource = FileSource | MemoryData;

export interface Offered {
  input: Input;
  source: Source;
  /** Null if it has no rows in any format. */
  format: Format | null;
}

export interface Files {
  /** What messages call them all. */
  name: string;
  bytes: number;
  /** Those that have rows, or else the first. */
  files: Offered[];
  /** How much of them a shard should take. It depends on their size alone. */
  shardBytes: number;
}

export interface Expectation {
  expectsTable: boolean;
  /** If it is given, text is a table. */
  separator?: string;
  /** How many numbers make a row, if a flat array comes with no labels to tell. */
  width?: number;
}

const isFile = (source: unknown): source is FileSource =>
  typeof source === 'string' ||
  (source as { bytes?: unknown } | null | undefined)?.bytes instanceof Uint8Array;

async function offerAll(
  job: Job,
  data: DataSource[],
  { expectsTable, separator, width }: Expectation,
): Promise<Offered[]> {
  if (data.length === 1 && isInMemory(data[0])) {
    const { input, format } = await spoolMemory(data[0], width, job.signal);
    return [{ input, source: job.offer(input), format }];
  }
  if (!data.every(isFile)) throw new InputError(`data must be one of these:\n${FORMS}`);
  const inputs = await openSources(data, job);
  const offered: Offered[] = inputs.map((input) => ({ input, source: job.offer(input), format: null }));
  for (const each of offered) {
    const format = await formatOf(each.input, expectsTable);
    each.format = format && !isTableFormat(format) && separator ? delimited : format;
  }
  return offered;
}

export async function offerFiles(job: Job, data: DataSource[], expectation: Expectation): Promise<Files> {
  const all = await offerAll(job, data, expectation);
  const filled = all.filter(({ format }) => format);
  const bytes = all.reduce((sum, { input }) => sum + input.size, 0);
  const { least, usual, most } = SHARD_BYTES;
  return {
    name: all[0].input.name + (all.length > 1 ? ' and the other files' : ''),
    bytes,
    files: filled.length > 0 ? filled : all.slice(0, 1),
    shardBytes: Math.ceil(Math.max(least, Math.min(usual, bytes / 8), Math.min(most, bytes / 4096))),
  };
}
