import { realpathSync, statSync } from 'node:fs';
import { open, realpath } from 'node:fs/promises';
import { sep } from 'node:path';
import { fileCause, InputError, messageOf } from '../../errors.js';
import { readFully } from '../../files.js';
import { isUnder, isUrl, normalUrl, shownUrl } from '../../formats/remote/address.js';
import type { Source } from '../actor.js';
import { buffers } from '../buffers.js';
import { ignore } from '../sync.js';

/** In place of a list, for a host that may read whatever its driver may. */
export const ANYWHERE = 'anywhere';

function directoryAt(directory: string): string {
  try {
    if (!statSync(directory).isDirectory()) throw new Error('it is not a directory');
    const root = realpathSync(directory);
    return root.endsWith(sep) ? root : root + sep;
  } catch (error) {
    throw new InputError(`cannot use ${directory} as a data directory: ${fileCause(error)}`);
  }
}

/** The only directories where a host reads files itself, and the only prefixes of the URLs that it fetches. */
export class DataRoots {
  private readonly directories: string[] = [''];
  private readonly prefixes: string[] | null = null;
  /** For each job, the objects that could not be fetched. They are not tried again for each range. */
  private readonly failures = new WeakMap<AbortSignal, Set<string>>();

  constructor(
    roots: string[] | typeof ANYWHERE,
    private readonly warn: (text: string) => void = ignore,
  ) {
    if (roots === ANYWHERE) return;
    this.directories = roots.filter((root) => !isUrl(root)).map(directoryAt);
    this.prefixes = roots.filter(isUrl).map((root) => shownUrl(normalUrl(root)));
  }

  /** The bytes, or null if this host may not read them or cannot. The driver has them, or can say what is wrong. */
  async read(source: Source, start: number, end: number, job: AbortSignal): Promise<Uint8Array | null> {
    if (source.file ? this.directories.length === 0 : !source.object) return null;
    const bytes = buffers.allocate(Uint8Array, end - start);
    const reading = source.file ? this.readFile(source, bytes, start) : this.fetch(source, bytes, start, job);
    if (await reading.catch(ignore)) return bytes;
    buffers.release(bytes);
    return null;
  }

  private async readFile({ file, size }: Source, into: Uint8Array, start: number): Promise<boolean> {
    const path = await realpath(file?.path ?? '');
    if (!this.directories.some((root) => path.startsWith(root))) return false;
    const handle = await open(path);
    try {
      const found = await handle.stat();
      const same = found.size === size && Math.floor(found.mtimeMs / 1000) === file?.modifiedSeconds;
      return same && (await readFully(handle, into, start)) === into.length;
    } finally {
      await handle.close();
    }
  }

  private async fetch({ object, size }: Source, into: Uint8Array, start: number, job: AbortSignal) {
    const allows = (url: string) => this.prefixes?.some((prefix) => isUnder(normalUrl(url), prefix)) ?? true;
    const failed = this.failures.get(job) ?? new Set();
    this.failures.set(job, failed);
    if (!object || !isUrl(object.url) || !allows(object.url) || failed.has(object.url)) return false;
    const { readObject } = await import('../../formats/remote/objects.js');
    try {
      await readObject({ ...object, size }, into, start, { signal: job, allows });
      return true;
    } catch (error) {
      if (!job.aborted && !failed.has(object.url))
        this.warn(`${messageOf(error)}; the driver is asked for it`);
      failed.add(object.url);
      return false;
    }
  }
}
