import type { FileRange, Spill } from '../../src/runtime/host/spill.js';
import { familyOfKey, type Store } from '../../src/runtime/store/store.js';

/** The time that a disk takes. For a machine that has died, it never passes. */
export type Latency = () => Promise<void>;

export class MemorySpill implements Spill {
  private readonly extents = new Map<FileRange, Uint8Array>();

  constructor(
    private readonly latency: Latency,
    private readonly onRead: () => void,
  ) {}

  async write(pieces: Uint8Array[]): Promise<FileRange> {
    await this.latency();
    const bytes = Buffer.concat(pieces);
    const extent = { position: 0, bytes: bytes.length };
    this.extents.set(extent, bytes);
    return extent;
  }

  async read(extent: FileRange, into: Uint8Array[]): Promise<void> {
    await this.latency();
    const bytes = this.extents.get(extent);
    if (!bytes) throw new RangeError('an extent was read after it was freed');
    let at = 0;
    for (const piece of into) piece.set(bytes.subarray(at, (at += piece.length)));
    this.onRead();
  }

  free(extent: FileRange): void {
    if (!this.extents.delete(extent)) throw new RangeError('an extent was freed twice');
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}

/** What a store holds. It outlives every machine. */
export class MemoryStore {
  readonly blobs = new Map<string, Uint8Array>();
  lease = { revision: 0, holder: '' };

  /** With a `stream`, hosts reach it themselves, as they do JetStream. */
  constructor(
    readonly name: string,
    readonly stream: string | null,
  ) {}

  /** The store as one machine reaches it. That machine may die before an operation lands, or before it hears so. */
  through(latency: Latency): Store {
    const { name, stream, blobs } = this;
    const remotely = async <T>(operation: () => T) => {
      await latency();
      const result = operation();
      await latency();
      return result;
    };
    return {
      name,
      stream,
      open: latency,
      put: (key, bytes) => remotely(() => void blobs.set(key, new Uint8Array(bytes))),
      get: (key) => remotely(() => blobs.get(key)?.slice() ?? null),
      families: () => remotely(() => [...new Set([...blobs.keys()].map(familyOfKey))]),
      remove: (families) =>
        remotely(() => {
          for (const key of blobs.keys()) if (families.includes(familyOfKey(key))) blobs.delete(key);
        }),
      readLease: () => remotely(() => this.lease),
      swapLease: (revision, holder) =>
        remotely(() =>
          revision === this.lease.revision
            ? (this.lease = { revision: revision + 1, holder }).revision
            : null,
        ),
      destroy: () => remotely(() => blobs.clear()),
    };
  }
}
