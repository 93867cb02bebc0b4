import { createHash } from 'node:crypto';

const HASH_BYTES = 32;
const hashOf = (key: string, content: Uint8Array) =>
  createHash('sha256').update(`${key}\n`).update(content).digest();

/** Content followed by the SHA-256 of its key and itself, so a blob that is torn, changed or misnamed is noticed. */
export function seal(key: string, pieces: Uint8Array[]): Uint8Array {
  const blob = Buffer.concat([...pieces, new Uint8Array(HASH_BYTES)]);
  blob.set(hashOf(key, blob.subarray(0, -HASH_BYTES)), blob.length - HASH_BYTES);
  return blob;
}

/** The content, or null if the blob is damaged. */
export function unseal(key: string, blob: Uint8Array): Uint8Array | null {
  const content = blob.subarray(0, -HASH_BYTES);
  return blob.length >= HASH_BYTES && hashOf(key, content).equals(blob.subarray(-HASH_BYTES))
    ? content
    : null;
}
