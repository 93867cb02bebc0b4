import { check } from '../../options/check.js';
import { satisfying } from '../../options/kinds.js';

const seconds = satisfying('a number of seconds', (text) => Number(text) >= 0.5 && Number(text) <= 1e9);

/** How long a store that nobody named outlasts its driver. */
export function unnamedLifetimeMs(): number {
  const text = process.env.THALWEG_STORE_SECONDS || '86400';
  check('THALWEG_STORE_SECONDS', text, seconds);
  return Math.round(1000 * Number(text));
}

/** Small immutable pieces of data under keys. Putting one twice is harmless. */
export interface Blobs {
  put(key: string, bytes: Uint8Array): Promise<void>;
  /** Null if there is no such blob. */
  get(key: string): Promise<Uint8Array | null>;
}

/** A key's family is what stands before its first underscore. All the blobs of one saved value are a family. */
export const familyOfKey = (key: string) => key.split('_', 1)[0];

export interface Usage {
  bytes: number;
  /** When its lease was last renewed, since 1970. */
  usedAtMs: number;
}

/** What outlives every worker and the driver: saved values, manifests, and the driver's lease. */
export interface Store extends Blobs {
  /** What `--store` takes to find it again. */
  readonly name: string;
  /** The name by which hosts reach it themselves, or null if they go through the driver. */
  readonly stream: string | null;
  /** How long it keeps a blob, if not for ever. */
  readonly lifetimeMs?: number;
  /** Makes the store if it is not there. Nothing else may be called before. */
  open(): Promise<void>;
  families(): Promise<string[]>;
  remove(families: string[]): Promise<void>;
  /** Revision 0 means that there has been no lease. */
  readLease(): Promise<{ revision: number; holder: string }>;
  /** Replaces the lease of that revision and returns the new revision, or null if another came first. */
  swapLease(revision: number, holder: string): Promise<number | null>;
  /** Removes what a killed driver was in the middle of writing. */
  removeDrafts?(): Promise<void>;
  /** From now on it waits no longer than this for a server, and having given up once, not at all. */
  hurry?(timeoutMs: number): void;
  /** Removes the store itself. */
  destroy(): Promise<void>;
}
