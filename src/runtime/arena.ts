/**
 * Fresh shared memory. Faulting in small pages can cost more than the arithmetic that is then done on them, so each
 * thread cuts its blocks from large arenas of huge pages.
 */
import { pages } from '../kernels/index.js';

const ARENA_BYTES = 64 << 20;
export const HUGE_PAGE_BYTES = 2 << 20;
export const PAGE_BYTES = 4096;
const HEAD_BYTES = 16;

/** Whole pages of an arena. */
export type PageRange = Uint8Array<SharedArrayBuffer>;

/** A buffer that has been to another thread is a new object, so an arena begins with these two numbers. */
export function headOf(arena: SharedArrayBuffer): { id: number; firstHugePage: number } {
  const head = new Float64Array(arena, 0, 2);
  return { id: head[0], firstHugePage: head[1] };
}

class Cutter {
  private arena?: PageRange;
  private usedBytes = 0;

  cut(bytes: number): PageRange {
    if (!this.arena || this.usedBytes + bytes > this.arena.length) this.arena = this.open(bytes);
    const block = this.arena.subarray(this.usedBytes, (this.usedBytes += bytes));
    pages()?.populate(block);
    return block;
  }

  private open(leastBytes: number): PageRange {
    if (this.arena) pages()?.closeArena(this.arena);
    const bytes = Math.max(ARENA_BYTES, leastBytes) + HUGE_PAGE_BYTES + HEAD_BYTES;
    const arena = new Uint8Array(new SharedArrayBuffer(bytes));
    const start = new Uint32Array(1);
    pages()?.openArena(arena.subarray(HEAD_BYTES), start);
    this.usedBytes = HEAD_BYTES + start[0];
    new Float64Array(arena.buffer, 0, 2).set([Math.random(), this.usedBytes]);
    return arena;
  }
}

/** Values and indices seldom die together, and memory goes back to the system a huge page at a time. */
const cutters = { reals: new Cutter(), others: new Cutter() };

export const freshBlock = (bytes: number, forReals: boolean) =>
  cutters[forReals ? 'reals' : 'others'].cut(bytes);
