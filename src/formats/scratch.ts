import { pages } from '../kernels/index.js';
import { viewOf, type Allocate } from '../kernels/typed-arrays.js';

const LEAST_BYTES = 64 << 20;

let memory = new ArrayBuffer(0);

/**
 * Gives arrays that last until the next call on this thread. Fresh pages cost more than parsing does, so the same ones
 * serve every piece, and those that are never touched cost nothing.
 */
export function scratch(): Allocate {
  let used = 0;
  return (type, length) => {
    const bytes = Math.ceil((length * type.BYTES_PER_ELEMENT) / 64) * 64;
    if (used + bytes > memory.byteLength) {
      memory = new ArrayBuffer(Math.max(LEAST_BYTES, used + bytes + (bytes >>> 1)));
      pages()?.openArena(new Uint8Array(memory, 0, Math.min(memory.byteLength, 2 ** 31)), new Uint32Array(1));
    }
    return viewOf(type, memory, (used += bytes) - bytes, length);
  };
}
