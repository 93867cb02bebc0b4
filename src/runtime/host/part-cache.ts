import type { Part } from './memory.js';

interface Entry {
  value: number;
  part: Part;
  reads: number;
}

/** Parts kept under keys, each on behalf of a value. */
export class PartCache<Key> {
  private readonly entries = new Map<Key, Entry>();

  /** The part, held for the caller. After `readers` calls that name a number of them, the cache lets go of it. */
  obtain(key: Key, value: number, make: () => Part, readers = Infinity): Part {
    let entry = this.entries.get(key);
    if (!entry) {
      const made = (entry = { value, part: make(), reads: 0 });
      this.entries.set(key, made);
      made.part.ready.catch(() => this.entries.get(key) === made && this.drop(key));
    }
    const part = entry.part.hold();
    if (readers < Infinity && ++entry.reads >= readers) this.drop(key);
    return part;
  }

  peek(key: Key): Part | undefined {
    const part = this.entries.get(key)?.part;
    return part?.isReady ? part.hold() : undefined;
  }

  keepOnly(values: ReadonlySet<number>): void {
    this.entries.forEach(({ value }, key) => values.has(value) || this.drop(key));
  }

  clear(): void {
    this.keepOnly(new Set());
  }

  private drop(key: Key): void {
    this.entries.get(key)?.part.release();
    this.entries.delete(key);
  }
}
