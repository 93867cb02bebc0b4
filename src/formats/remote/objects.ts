/** Objects on a web server or in S3, read by range. Every answer must be of the version that was first seen. */
import type { IncomingMessage } from 'node:http';
import { InputError } from '../../errors.js';
import { notice } from '../../events.js';
import { copyInto } from '../../kernels/arrays.js';
import { changedError, inputFromBytes, type Input, type RemoteObject } from '../input.js';
import type { Reader } from '../reader.js';
import { spool } from '../spool.js';
import { bucketAndKey, normalUrl, shownUrl } from './address.js';
import { get, NotFoundError, textOf, type Get } from './get.js';
import { elementsOf } from './s3.js';

/** The start is looked at many times, to find the format. */
const HEAD_BYTES = 256 << 10;
const MOST_KEYS = 1_000_000;

const versionOf = ({ headers }: IncomingMessage) => headers.etag ?? headers['last-modified'];

function rangeIn({ headers, statusCode }: IncomingMessage) {
  const [, start, size] = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers['content-range'] ?? '') ?? [];
  return statusCode === 206 && size ? { start: Number(start), size: Number(size) } : null;
}

async function fill(into: Uint8Array, response: IncomingMessage): Promise<void> {
  let at = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if (at + chunk.length > into.length) throw new Error('the server sent more than was asked for');
    copyInto(into, chunk, at);
    at += chunk.length;
  }
  if (at < into.length) throw new Error('the answer was cut short');
}

/** Fills `into` with the object's bytes from `start`. */
export async function readObject(
  { url, version, size }: RemoteObject & { size: number },
  into: Uint8Array,
  start: number,
  options: Pick<Get, 'signal' | 'allows'>,
): Promise<void> {
  if (into.length === 0) return;
  const headers = {
    range: `bytes=${start}-${start + into.length - 1}`,
    // Only a strong tag may be a condition.
    ...(version.startsWith('"') && { 'if-match': version }),
  };
  await get({ url, headers, ...options }, (response) => {
    const range = response.statusCode === 200 && into.length === size ? { start, size } : rangeIn(response);
    if (
      Number(response.statusCode) > 400 ||
      versionOf(response) !== version ||
      (range?.size ?? size) !== size
    )
      throw changedError(shownUrl(url));
    if (range?.start !== start) throw new Error('the server sent other bytes than were asked for');
    return fill(into, response);
  });
}

export async function openObject(given: string, { signal, emit }: Reader): Promise<Input> {
  const [url, name] = [normalUrl(given), shownUrl(given)];
  const headers = { range: `bytes=0-${HEAD_BYTES - 1}` };
  const found = await get({ url, headers, signal, isFirst: true }, async (response) => {
    if (response.statusCode === 416) return inputFromBytes(name, new Uint8Array(0));
    if (response.statusCode === 200) return spool(name, response);
    const [range, version] = [rangeIn(response), versionOf(response)];
    if (range?.start !== 0) return null;
    const head = new Uint8Array(Math.min(HEAD_BYTES, range.size));
    await fill(head, response);
    if (head.length === range.size) return inputFromBytes(name, head);
    return version === undefined ? null : { version, head, size: range.size };
  });
  if (!found || 'read' in found) {
    const whole = found ?? (await get({ url, signal }, (response) => spool(name, response)));
    if (whole.size > HEAD_BYTES)
      emit(
        notice(
          `${name} was downloaded whole, as its server offers no ranges, or no ETag or date to check them by`,
        ),
      );
    return whole;
  }
  const { version, head, size } = found;
  return {
    name,
    size,
    file: null,
    object: { url, version },
    read: async (into, start) =>
      start + into.length <= head.length
        ? into.set(head.subarray(start, start + into.length))
        : readObject({ url, version, size }, into, start, { signal }),
    close: () => Promise.resolve(),
  };
}

/** The keys in S3 that lie under a URL as under a directory, less what they all begin with. */
export async function keysUnder(url: string, signal?: AbortSignal): Promise<string[]> {
  const prefix = bucketAndKey(url).key.replace(/[^/]$/, '$&/');
  const keys: string[] = [];
  for (let token: string | undefined = undefined, pages = 1; ; pages++) {
    const query: Record<string, string> = {
      'list-type': '2',
      prefix,
      ...(token && { 'continuation-token': token }),
    };
    const page = await get({ url, query, signal, isFirst: true }, textOf).catch((error: unknown) =>
      error instanceof NotFoundError ? '' : Promise.reject(error),
    );
    keys.push(...elementsOf(page, 'Key').map((key) => key.slice(prefix.length)));
    if (Math.max(keys.length, pages) > MOST_KEYS)
      throw new InputError(`${url} is past the limit of ${MOST_KEYS} objects`);
    token = elementsOf(page, 'NextContinuationToken').at(0);
    // A key that ends in a slash only stands for a folder.
    if (!token) return keys.filter((key) => key !== '' && !key.endsWith('/'));
  }
}
