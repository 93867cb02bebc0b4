import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { fileCause, InputError } from '../../errors.js';

export interface UserModules {
  exports: Map<string, unknown>;
  /** Equal for equal files, wherever they are. Empty if there are none. */
  hash: string;
}

/** Messages name functions and never carry them: these files are the only user code that a host runs. */
export async function loadModules(paths: string[]): Promise<UserModules> {
  const exports = new Map<string, unknown>();
  const hashes = [];
  for (const path of paths) {
    let loaded: Record<string, unknown>;
    try {
      hashes.push(createHash('sha256').update(readFileSync(path)).digest('hex').slice(0, 16));
      loaded = (await import(pathToFileURL(path).href)) as Record<string, unknown>;
    } catch (error) {
      throw new InputError(`cannot load the module ${path}: ${fileCause(error)}`);
    }
    for (const [name, value] of Object.entries(loaded)) {
      if (name === 'default') continue;
      if (exports.has(name)) throw new InputError(`${path} exports ${name}, and so does another module`);
      exports.set(name, value);
    }
  }
  return { exports, hash: hashes.sort().join(',') };
}
