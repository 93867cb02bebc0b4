import { mkdir, readdir, readFile, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { codeOf, fileCause, InputError } from '../../errors.js';
import { DRAFT_SUFFIX, writeAtomically } from '../../files.js';
import { sum } from '../../kernels/arrays.js';
import { RemovedError, StoreError } from '../faults.js';
import { ignore, inLanes } from '../sync.js';
import { manifestKey, manifestSequences } from './manifest.js';
import { familyOfKey, type Store, type Usage } from './store.js';

const BLOB_SUFFIX = '.thalweg';
/** The keys of manifests, saved values and piped data. A user's own files may have the same suffix. */
const BLOB = /^(manifest-\d+|v[\da-f]{12}-\d+_\d+_\d+|piped_[\da-f]+_\d+)\.thalweg$/;
const LEASE = /^lease-(\d+)$/;
const UNKNOWN_HOLDER = 'unknown';

/** A store in a directory on the driver's machine. It touches only files that bear its own kinds of name. */
export class DirectoryStore implements Store {
  readonly stream = null;

  constructor(readonly name: string) {}

  static async existing(path: string): Promise<DirectoryStore> {
    const names = await readdir(path).catch((error: unknown) => {
      throw new InputError(`cannot read the store ${path}: ${fileCause(error)}`);
    });
    if (names.some((name) => BLOB.test(name))) return new DirectoryStore(path);
    throw new InputError(`${path} holds no checkpoint`);
  }

  open(): Promise<void> {
    return this.explained(async () => void (await mkdir(this.name, { recursive: true, mode: 0o700 })));
  }

  put(key: string, bytes: Uint8Array): Promise<void> {
    return this.explained(() =>
      writeAtomically(join(this.name, key + BLOB_SUFFIX), (append) => append(bytes)),
    );
  }

  get(key: string): Promise<Uint8Array | null> {
    return this.read(key + BLOB_SUFFIX);
  }

  async families(): Promise<string[]> {
    return [...new Set((await this.blobKeys()).map(familyOfKey))];
  }

  async remove(families: string[]): Promise<void> {
    const doomed = new Set(families);
    const keys = (await this.blobKeys()).filter((key) => doomed.has(familyOfKey(key)));
    await this.removeFiles(keys.map((key) => key + BLOB_SUFFIX));
  }

  async readLease(): Promise<{ revision: number; holder: string }> {
    for (;;) {
      const revision = Math.max(0, ...(await this.leaseRevisions()));
      if (revision === 0) return { revision, holder: '' };
      // It is missing only if a later one has just replaced it.
      const holder = await this.read(`lease-${revision}`);
      if (!holder) continue;
      if (holder.length > 0) return { revision, holder: holder.toString() };
      // A revision is empty while it is being written, and the one before it is then still there.
      const before = await this.read(`lease-${revision - 1}`);
      const now = before ? UNKNOWN_HOLDER : await this.read(`lease-${revision}`);
      if (now) return { revision, holder: now.toString() };
    }
  }

  /** Each revision is a file, which only one driver can create. Some file systems have no hard links to do that with. */
  async swapLease(revision: number, holder: string): Promise<number | null> {
    const next = revision + 1;
    const created = await this.explained(async () => {
      try {
        await writeFile(join(this.name, `lease-${next}`), holder, { flag: 'wx' });
        return true;
      } catch (error) {
        if (codeOf(error) === 'EEXIST') return false;
        throw error;
      }
    });
    const revisions = await this.leaseRevisions();
    if (!created || Math.max(...revisions) > next) return null;
    await this.removeFiles(revisions.filter((old) => old < next).map((old) => `lease-${old}`));
    return next;
  }

  async removeDrafts(): Promise<void> {
    const names = await this.fileNames();
    await this.removeFiles(
      names.filter((name) => name.startsWith('.thalweg-') && name.endsWith(DRAFT_SUFFIX)),
    );
  }

  async destroy(): Promise<void> {
    await this.removeDrafts();
    // Without its manifests, what a crash leaves of it is no checkpoint.
    await this.remove(manifestSequences(await this.families()).map(manifestKey));
    await this.removeFiles((await this.fileNames()).filter((name) => BLOB.test(name) || LEASE.test(name)));
    await rmdir(this.name).catch(ignore);
  }

  async usage(): Promise<Usage> {
    const sizeOf = (name: string) =>
      stat(join(this.name, name)).then(
        ({ size }) => size,
        () => 0,
      );
    const { mtimeMs: usedAtMs } = await this.explained(() => stat(this.name));
    return { bytes: sum(await Promise.all((await this.fileNames()).map(sizeOf))), usedAtMs };
  }

  private fileNames(): Promise<string[]> {
    return this.explained(() => readdir(this.name));
  }

  private async blobKeys(): Promise<string[]> {
    const names = (await this.fileNames()).filter((name) => BLOB.test(name));
    return names.map((name) => name.slice(0, -BLOB_SUFFIX.length));
  }

  private async leaseRevisions(): Promise<number[]> {
    return (await this.fileNames()).flatMap((name) => LEASE.exec(name)?.[1] ?? []).map(Number);
  }

  private removeFiles(names: string[]): Promise<void> {
    return this.explained(() => inLanes(names, 4, (name) => rm(join(this.name, name), { force: true })));
  }

  private read(name: string): Promise<Buffer | null> {
    const absent = (error: unknown) => (codeOf(error) === 'ENOENT' ? null : Promise.reject(error as Error));
    return this.explained(() => readFile(join(this.name, name)).catch(absent));
  }

  private async explained<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      if (error instanceof StoreError) throw error;
      if (codeOf(error) === 'ENOENT') throw RemovedError.of(this.name);
      throw new StoreError(`cannot use the store ${this.name} on ${hostname()}: ${fileCause(error)}`);
    }
  }
}
