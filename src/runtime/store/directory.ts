import { randomBytes } from 'node:crypto';
import { link, mkdir, readdir, readFile, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, fileCause, InputError, JobError } from '../../errors.js';
import { DRAFT_SUFFIX, writeAtomically } from '../../files.js';
import { ignore, inLanes } from '../sync.js';
import { familyOfKey, type Store } from './store.js';

const BLOB_SUFFIX = '.thalweg';
const LEASE = /^lease-(\d+)$/;

/** A store in a directory on the driver's machine. It touches only files that bear its own kinds of name. */
export class DirectoryStore implements Store {
  readonly stream = null;

  constructor(readonly name: string) {}

  static async existing(path: string): Promise<DirectoryStore> {
    const names = await readdir(path).catch((error: unknown) => {
      throw new InputError(`cannot read the store ${path}: ${fileCause(error)}`);
    });
    if (names.some((name) => name.endsWith(BLOB_SUFFIX))) return new DirectoryStore(path);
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
      if (holder) return { revision, holder: holder.toString() };
    }
  }

  /** Each revision is a file, which only one driver can create. */
  async swapLease(revision: number, holder: string): Promise<number | null> {
    const next = revision + 1;
    const draft = join(this.name, `.lease-${randomBytes(6).toString('hex')}`);
    const created = await this.explained(async () => {
      try {
        await writeFile(draft, holder);
        await link(draft, join(this.name, `lease-${next}`));
        return true;
      } catch (error) {
        if (codeOf(error) === 'EEXIST') return false;
        throw error;
      } finally {
        await rm(draft, { force: true });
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
    await this.removeFiles(
      (await this.fileNames()).filter((name) => name.endsWith(BLOB_SUFFIX) || LEASE.test(name)),
    );
    await rmdir(this.name).catch(ignore);
  }

  private fileNames(): Promise<string[]> {
    return this.explained(() => readdir(this.name));
  }

  private async blobKeys(): Promise<string[]> {
    const names = (await this.fileNames()).filter((name) => name.endsWith(BLOB_SUFFIX));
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
      throw new JobError(`cannot use the store ${this.name}: ${fileCause(error)}`);
    }
  }
}
