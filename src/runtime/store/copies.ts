/** What a job read from pipes, in its store: sealed blobs `piped_HASH_PIECE`, of which an empty one is the last. */
import { chunksOf, hashOf, type Input } from '../../formats/input.js';
import type { Copies } from '../../formats/reader.js';
import { spool } from '../../formats/spool.js';
import { DamagedError } from '../faults.js';
import { seal, unseal } from './sealed.js';
import type { Blobs } from './store.js';

export const COPIES_FAMILY = 'piped';

const keyOf = (path: string, piece: number) => `${COPIES_FAMILY}_${hashOf(Buffer.from(path))}_${piece}`;

/** A new job keeps copies, and a resumed one recalls them. */
export function copiesIn(blobs: Blobs, signal: AbortSignal, isResumed: boolean): Copies {
  async function* piecesOf(path: string, name: string) {
    for (let piece = 0; ; piece++) {
      signal.throwIfAborted();
      const blob = await blobs.get(keyOf(path, piece));
      const bytes = blob && unseal(keyOf(path, piece), blob);
      if (!bytes) throw new DamagedError(`the copy of ${name} is damaged`);
      if (bytes.length === 0) return;
      yield bytes;
    }
  }
  return {
    async keep(path: string, input: Input) {
      if (isResumed) return;
      let piece = 0;
      const put = (key: string, pieces: Uint8Array[]) => blobs.put(key, seal(key, pieces));
      for await (const chunk of chunksOf(input, 0, signal)) await put(keyOf(path, piece++), [chunk]);
      await put(keyOf(path, piece), []);
    },
    async recall(path, name) {
      if (!isResumed || !(await blobs.get(keyOf(path, 0)))) return undefined;
      // In place of a copy that is torn, the pipe is read again.
      return spool(name, piecesOf(path, name)).catch((error: unknown) =>
        error instanceof DamagedError ? undefined : Promise.reject(error),
      );
    },
  };
}
