import { pages } from '../kernels/index.js';
import { typeOf, viewOf, type Allocate, type ArrayType, type TypedArray } from '../kernels/typed-arrays.js';
import { freshBlock, headOf, HUGE_PAGE_BYTES, PAGE_BYTES, type PageRange } from './arena.js';
import { arraysOf } from './payload.js';
import { Spares } from './spares.js';
import { ignore } from './sync.js';

/** Smaller arrays are ordinary ones: the garbage collector frees them, and threads get copies. */
const SHARED_FROM_BYTES = 16 << 10;
const MOST_SPARES = 1024;
const LEAST_SPARE_BYTES = 64 << 20;
/** Spare memory may raise the peak of what is used by this much, and by the larger amount if it is in small pieces. */
const OVER_PEAK_BYTES = { wanted: 2 << 20, most: 12 << 20 };

/** A job that lets much go is often about to need as much, and fresh pages are slow. So spares stay until a lull this long. */
const KEPT_MS = 5000;
/** A busy host has no lull, so a peak counts only until the end of the next period of this length. */
const PEAK_PERIOD_MS = 60_000;

const isReal = (type: ArrayType) => type === Float64Array || type === Float32Array;

export const allocatorOver =
  (obtain: (bytes: number, forReals: boolean) => PageRange): Allocate =>
  (type, length) => {
    const bytes = length * type.BYTES_PER_ELEMENT;
    if (bytes < SHARED_FROM_BYTES) return new type(length);
    const { buffer, byteOffset } = obtain(Math.ceil(bytes / PAGE_BYTES) * PAGE_BYTES, isReal(type));
    return viewOf(type, buffer, byteOffset, length);
  };

interface Arena {
  id: number;
  firstHugePage: number;
  buffer: SharedArrayBuffer;
  /** In order. What lies between them is unused, or has gone back to the system. */
  spans: Span[];
}

/** With no owner, it is spare. */
interface Span {
  arena: Arena;
  start: number;
  end: number;
  owners: number;
}

/** The place of the first span that ends after a position. */
function placeOf({ spans }: Arena, position: number): number {
  let [from, to] = [0, spans.length];
  while (from < to) {
    const middle = (from + to) >>> 1;
    if (spans[middle].end <= position) from = middle + 1;
    else to = middle;
  }
  return from;
}

const blockOf = ({ arena, start, end }: Span): PageRange => new Uint8Array(arena.buffer, start, end - start);

/**
 * Shared memory, counted by owner and reused. V8 does not count it when it decides to collect, and fresh pages are
 * slow to fault in, so whoever is handed a payload releases it.
 */
export class Buffers {
  /** The most unused memory that is kept for reuse. */
  spareLimitBytes = Infinity;
  spareBytes = 0;
  usedBytes = 0;
  private peaks = { sinceMs: 0, bytes: 0, bytesBefore: 0 };
  private resting?: NodeJS.Timeout;
  private readonly arenas = new Map<number, Arena>();
  private readonly known = new WeakMap<ArrayBufferLike, number>();
  private readonly spares = new Spares<Span>();

  readonly obtain = (bytes: number, forReals: boolean) =>
    this.takeSpare(bytes) ?? this.adopt(freshBlock(bytes, forReals));
  readonly allocate = allocatorOver(this.obtain);

  /** From the smallest spare span that is large enough. */
  takeSpare(bytes: number): PageRange | undefined {
    const best = this.spares.smallestOf(bytes);
    if (!best) return undefined;
    const block = new Uint8Array(best.arena.buffer, best.start, bytes);
    this.cutOut(best, best.start, best.start + bytes);
    return this.adopt(block);
  }

  /** Starts counting a block, with the caller as its one owner. */
  adopt(block: PageRange): PageRange {
    const { buffer, byteOffset: start, length } = block;
    const arena = this.arenaOf(block) ?? { ...headOf(buffer), buffer, spans: [] };
    this.arenas.set(arena.id, arena);
    arena.spans.splice(placeOf(arena, start), 0, { arena, start, end: start + length, owners: 1 });
    this.usedBytes += length;
    this.trim();
    return block;
  }

  /** The same array over this thread's one object for its arena, which is cheaper to pass on. */
  home = (array: TypedArray): TypedArray => {
    const arena = this.arenaOf(array);
    return arena ? viewOf(typeOf(array), arena.buffer, array.byteOffset, array.length) : array;
  };

  retain<T>(payload: T): T {
    for (const array of arraysOf(payload)) {
      const span = this.spanOf(array);
      if (span?.owners) span.owners++;
    }
    return payload;
  }

  release(payload: unknown): void {
    for (const array of arraysOf(payload)) {
      const span = this.spanOf(array);
      if (span?.owners === 0) throw new Error('a buffer was released twice');
      if (span && --span.owners === 0) this.makeSpare(span);
    }
  }

  private recentPeakBytes(): number {
    const nowMs = performance.now();
    if (nowMs - this.peaks.sinceMs > PEAK_PERIOD_MS)
      this.peaks = { sinceMs: nowMs, bytes: 0, bytesBefore: this.peaks.bytes };
    this.peaks.bytes = Math.max(this.peaks.bytes, this.usedBytes);
    return Math.max(this.peaks.bytes, this.peaks.bytesBefore);
  }

  /** Gives spare memory back: whole huge pages first, and any pages if far too much is left. */
  private trim(isAtRest = false): void {
    const [usual, belowPeak] = [
      isAtRest ? Math.max(LEAST_SPARE_BYTES, this.usedBytes / 6) : Infinity,
      this.recentPeakBytes() - this.usedBytes,
    ];
    const wanted = Math.min(this.spareLimitBytes, usual, belowPeak + OVER_PEAK_BYTES.wanted);
    const most = Math.min(this.spareLimitBytes, 3 * usual, belowPeak + OVER_PEAK_BYTES.most);
    if (!isAtRest && this.spareBytes > LEAST_SPARE_BYTES)
      this.resting = this.resting?.refresh() ?? setTimeout(() => this.trim(true), KEPT_MS).unref();
    const system = pages();
    if (!system || (this.spareBytes <= wanted && this.spares.byAge.size <= MOST_SPARES)) return;
    const giveBack = (span: Span, start: number, end: number) => {
      system.discard(blockOf({ ...span, start, end }));
      this.cutOut(span, start, end);
    };
    for (const span of [...this.spares.byAge]) {
      const within = (position: number) => (position - span.arena.firstHugePage) % HUGE_PAGE_BYTES;
      const end = span.end - within(span.end);
      const whole = Math.min(
        Math.floor((end - span.start) / HUGE_PAGE_BYTES),
        Math.ceil((this.spareBytes - wanted) / HUGE_PAGE_BYTES),
      );
      if (whole > 0) giveBack(span, end - whole * HUGE_PAGE_BYTES, end);
    }
    // This breaks huge pages up, and what is left of them must be mapped anew.
    for (const span of this.spares.byAge) {
      if (this.spareBytes <= most && this.spares.byAge.size <= MOST_SPARES) break;
      giveBack(span, span.start, span.end);
    }
  }

  private arenaOf({ buffer, length }: TypedArray): Arena | undefined {
    if (length === 0 || !(buffer instanceof SharedArrayBuffer)) return undefined;
    let id = this.known.get(buffer);
    if (id === undefined)
      this.known.set(buffer, (id = buffer.byteLength < HUGE_PAGE_BYTES ? NaN : headOf(buffer).id));
    return this.arenas.get(id);
  }

  private spanOf(array: TypedArray): Span | undefined {
    const arena = this.arenaOf(array);
    const span = arena?.spans.at(placeOf(arena, array.byteOffset));
    return span && span.start <= array.byteOffset ? span : undefined;
  }

  private makeSpare(span: Span): void {
    const { spans } = span.arena;
    this.usedBytes -= span.end - span.start;
    this.spareBytes += span.end - span.start;
    const at = placeOf(span.arena, span.start);
    const [before, after] = [at > 0 ? spans[at - 1] : undefined, spans.at(at + 1)];
    if (after?.start === span.end && this.spares.delete(after)) span.end = spans.splice(at + 1, 1)[0].end;
    if (before?.end === span.start && this.spares.delete(before))
      span.start = spans.splice(at - 1, 1)[0].start;
    this.spares.add(span);
    this.trim();
  }

  /** Takes [start, end) out of a spare span. */
  private cutOut(span: Span, start: number, end: number): void {
    const { arena } = span;
    const rest: Span[] = [];
    if (span.start < start) rest.push({ arena, start: span.start, end: start, owners: 0 });
    if (end < span.end) rest.push({ arena, start: end, end: span.end, owners: 0 });
    arena.spans.splice(placeOf(arena, span.start), 1, ...rest);
    this.spares.delete(span);
    for (const each of rest) this.spares.add(each);
    this.spareBytes -= end - start;
    if (arena.spans.length === 0) this.arenas.delete(arena.id);
  }
}

export const buffers = new Buffers();

/** The caller owns all the payloads. If one cannot be had, the others are released. */
export function allOrNone(payloads: Promise<unknown>[]): Promise<unknown[]> {
  return Promise.all(payloads).catch((error: unknown) => {
    for (const each of payloads) each.then((payload) => buffers.release(payload), ignore);
    throw error;
  });
}
