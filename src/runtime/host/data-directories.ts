import { realpathSync, statSync } from 'node:fs';
import { open, realpath } from 'node:fs/promises';
import { sep } from 'node:path';
import { fileCause, InputError } from '../../errors.js';
import { readFully } from '../../files.js';
import type { Source } from '../actor.js';
import { buffers } from '../buffers.js';

/** The only places where a host reads files itself. */
export class DataDirectories {
  private readonly roots: string[];

  constructor(directories: string[]) {
    this.roots = directories.map((directory) => {
      try {
        if (!statSync(directory).isDirectory()) throw new Error('it is not a directory');
        const root = realpathSync(directory);
        return root.endsWith(sep) ? root : root + sep;
      } catch (error) {
        throw new InputError(`cannot use ${directory} as a data directory: ${fileCause(error)}`);
      }
    });
  }

  /** The bytes, or null if this host may not read the file or has no such file of that size and date. */
  async read({ file, size }: Source, start: number, end: number): Promise<Uint8Array | null> {
    if (!file || this.roots.length === 0) return null;
    const bytes = buffers.allocate(Uint8Array, end - start);
    try {
      const path = await realpath(file.path);
      if (this.roots.some((root) => path.startsWith(root))) {
        const handle = await open(path);
        try {
          const found = await handle.stat();
          const same = found.size === size && Math.floor(found.mtimeMs / 1000) === file.modifiedSeconds;
          if (same && (await readFully(handle, bytes, start)) === bytes.length) return bytes;
        } finally {
          await handle.close();
        }
      }
    } catch {
      // The driver has the file, or can say what is wrong with it.
    }
    buffers.release(bytes);
    return null;
  }
}
