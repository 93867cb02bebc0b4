/** From what the user gives as data to inputs of known formats, which the job's hosts can read. */
import { stat } from 'node:fs/promises';
import { InputError } from '../errors.js';
import { delimited } from '../formats/delimited/index.js';
import type { Format } from '../formats/format.js';
import { formatOf, isTableFormat } from '../formats/index.js';
import type { Input } from '../formats/input.js';
import { isUrl } from '../formats/remote/address.js';
import { sum } from '../kernels/arrays.js';
import type { Source } from '../runtime/actor.js';
import type { Job } from '../runtime/driver/job.js';
import { groupName } from '../runtime/group.js';
import { ignore } from '../runtime/sync.js';
import { FORMS, isInMemory, spoolMemory, type MemoryData } from './memory.js';
import { openSources, type FileSource } from './sources.js';

const SHARD_BYTES = { least: 256 << 10, usual: 4 << 20, most: 64 << 20 };
const MOST_WOKEN = 64;

/** A path, the contents of a file, or data that the program holds. */
export type DataSource = FileSource | MemoryData;

export interface Offered {
  input: Input;
  source: Source;
  /** Null if it has no rows in any format. */
  format: Format | null;
  /** Whether only its start is known to be UTF-8. */
  isTrusted: boolean;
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

/** A shard has found that text which began as UTF-8 does not go on so. */
export class NotUtf8 extends Error {}

/** Has the hosts start their threads while the driver looks the files over, if those are large enough to need any. */
function wakeHosts(job: Job, bytes: number): void {
  const shards = Math.min(MOST_WOKEN, Math.floor(bytes / SHARD_BYTES.usual));
  if (shards > 1) job.collect(groupName('shard', 'data', shards), { type: 'wake' }).catch(ignore);
}

async function offerAll(
  job: Job,
  data: DataSource[],
  expectation: Expectation,
  mayTrust: boolean,
): Promise<Offered[]> {
  const { expectsTable, separator, width } = expectation;
  if (data.length === 1 && isInMemory(data[0])) {
    const { input, format } = await spoolMemory(data[0], width, job.signal);
    return [{ input, source: job.offer(input), format, isTrusted: false }];
  }
  if (!data.every(isFile)) throw new InputError(`data must be one of these:\n${FORMS}`);
  const kinds = await Promise.all(
    data.map(async (each) =>
      typeof each === 'string' && each !== '-' ? stat(each).catch(ignore) : undefined,
    ),
  );
  wakeHosts(job, sum(kinds.map((kind) => kind?.size ?? 0)));
  // A pipe could not be opened again.
  const isTrusting =
    mayTrust &&
    data.every(
      (each, k) => kinds[k]?.isFile() || kinds[k]?.isDirectory() || (typeof each === 'string' && isUrl(each)),
    );
  const inputs = await openSources(data, job, isTrusting);
  const offered: Offered[] = inputs.map((input) => ({
    input,
    source: job.offer(input),
    format: null,
    isTrusted: false,
  }));
  for (const each of offered) {
    const format = await formatOf(each.input, expectsTable);
    each.format = format && !isTableFormat(format) && separator ? delimited : format;
    each.isTrusted = isTrusting && !format?.isBinary;
  }
  return offered;
}

export async function offerFiles(
  job: Job,
  data: DataSource[],
  expectation: Expectation,
  mayTrust = false,
): Promise<Files> {
  const all = await offerAll(job, data, expectation, mayTrust);
  const filled = all.filter(({ format }) => format);
  const bytes = sum(all.map(({ input }) => input.size));
  const { least, usual, most } = SHARD_BYTES;
  return {
    name: all[0].input.name + (all.length > 1 ? ' and the other files' : ''),
    bytes,
    files: filled.length > 0 ? filled : all.slice(0, 1),
    shardBytes: Math.ceil(Math.max(least, Math.min(usual, bytes / 8), Math.min(most, bytes / 4096))),
  };
}

/** Spares the driver a pass over the text, which the shards check as they read it. If it fails that, all begins again. */
export async function readFiles<T>(
  job: Job,
  data: DataSource[],
  expectation: Expectation,
  read: (files: Files) => Promise<T>,
): Promise<T> {
  try {
    return await read(await offerFiles(job, data, expectation, true));
  } catch (error) {
    if (!(error instanceof NotUtf8)) throw error;
    return read(await offerFiles(job, data, expectation));
  }
}
