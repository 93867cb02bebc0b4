/** A URL, which in S3 may also name a directory of part files. */
import { ignore, inLanes } from '../../runtime/sync.js';
import type { Input } from '../../formats/input.js';
import type { Reader } from '../../formats/reader.js';
import { bucketAndKey, isS3 } from '../../formats/remote/address.js';
import { NotFoundError } from '../../formats/remote/get.js';
import { keysUnder, openObject } from '../../formats/remote/objects.js';
import { partsOf, type Tree } from './directory.js';

const OPENED_AT_ONCE = 8;

function treeOf(root: string, keys: string[]): Tree {
  const folders = new Map<string, Set<string>>([[root, new Set()]]);
  for (const key of keys) {
    key.split('/').reduce((folder, name) => {
      folders.set(folder, (folders.get(folder) ?? new Set<string>()).add(name));
      return `${folder}/${name}`;
    }, root);
  }
  return {
    list: (folder) => Promise.resolve({ names: [...(folders.get(folder) ?? [])], identity: folder }),
    isFolder: (path) => Promise.resolve(folders.has(path)),
    join: (folder, name) => `${folder}/${name}`,
  };
}

export async function openUrl(url: string, reader: Reader): Promise<Input[]> {
  let missing: NotFoundError | undefined;
  if (!isS3(url) || /[^/]$/.test(bucketAndKey(url).key)) {
    try {
      return [await openObject(url, reader)];
    } catch (error) {
      if (!isS3(url) || !(error instanceof NotFoundError)) throw error;
      missing = error;
    }
  }
  const keys = await keysUnder(url, reader.signal).catch((error: unknown) =>
    Promise.reject(missing ?? error),
  );
  if (missing && keys.length === 0) throw missing;
  const root = url.replace(/\/$/, '');
  const parts = await partsOf(root, reader, treeOf(root, keys));
  const inputs: Input[] = [];
  try {
    await inLanes(
      [...parts.keys()],
      OPENED_AT_ONCE,
      async (at) => void (inputs[at] = await openObject(parts[at], reader)),
    );
  } catch (error) {
    inputs.forEach((input) => void input.close().catch(ignore));
    throw error;
  }
  return inputs;
}
