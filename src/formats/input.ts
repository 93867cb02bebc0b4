import { createCipheriv, createHash } from 'node:crypto';
import { open, realpath, stat, type FileHandle } from 'node:fs/promises';
import { fileCause, InputError } from '../errors.js';
import { readFully } from '../files.js';
import { refuseUrl } from './remote/address.js';

/** A request for an object waits for a round trip. */
const CHUNK_BYTES = { file: 1 << 20, object: 8 << 20 };

export interface RemoteObject {
  url: string;
  /** Its ETag, or else its date. */
  version: string;
}

/** Bytes that can be read by range, again and again. */
export interface Input {
  /** What messages call it. */
  name: string;
  size: number;
  file: { path: string; modifiedSeconds: number } | null;
  object?: RemoteObject;
  /** Fills `into` with the bytes from `start`. */
  read(into: Uint8Array, start: number): Promise<void>;
  close(): Promise<void>;
}

/** What a range held when it was first read, so that a replay can tell if it has changed. */
export const hashOf = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest('hex').slice(0, 32);

/** The same, several times as fast, as GMAC under a fixed key. It tells of accidents, and would not stop a forger. */
export function quickHashOf(bytes: Uint8Array): string {
  const mac = createCipheriv('aes-128-gcm', Buffer.alloc(16), Buffer.alloc(12)).setAAD(bytes);
  mac.final();
  return mac.getAuthTag().toString('hex');
}

export const changedError = (name: string) =>
  new InputError(`${name} has changed since the job first read it; put it back, or start the job again`);

export const unreadable = (name: string, error: unknown) =>
  new InputError(`cannot read ${name}: ${fileCause(error)}`);

export function inputFromBytes(name: string, bytes: Uint8Array): Input {
  return {
    name,
    size: bytes.length,
    file: null,
    read: (into, start) => Promise.resolve(into.set(bytes.subarray(start, start + into.length))),
    close: () => Promise.resolve(),
  };
}

/** The file stays open, so it can still be read if it is renamed or replaced. */
export async function openInput(name: string): Promise<Input> {
  refuseUrl(name, 'only data can be read from one, by https://, http:// or s3://');
  let handle: FileHandle | undefined;
  try {
    // Opening a pipe would wait for a writer.
    const kind = await stat(name);
    if (!kind.isFile())
      throw new Error(kind.isDirectory() ? 'it is a directory' : 'it is not a regular file');
    const file = (handle = await open(name));
    const { size, mtimeMs } = await file.stat();
    // A shell's here-document has no path.
    const path = await realpath(name).catch(() => null);
    return {
      name,
      size,
      file: path === null ? null : { path, modifiedSeconds: Math.floor(mtimeMs / 1000) },
      async read(into, start) {
        const bytes = await readFully(file, into, start).catch((error: unknown) =>
          Promise.reject(unreadable(name, error)),
        );
        if (bytes < into.length) throw changedError(name);
      },
      close: () => file.close(),
    };
  } catch (error) {
    await handle?.close();
    throw unreadable(name, error);
  }
}

export async function readRange(input: Input, start: number, end: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(end, input.size) - start));
  await input.read(bytes, start);
  return bytes;
}

/** The bytes from `start` to the end, a piece at a time. */
export async function* chunksOf(input: Input, start = 0, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const bytes = CHUNK_BYTES[input.object ? 'object' : 'file'];
  for (let at = start; at < input.size; at += bytes) {
    signal?.throwIfAborted();
    yield await readRange(input, at, at + bytes);
  }
}
