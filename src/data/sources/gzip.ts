import { Readable } from 'node:stream';
import { formatBytes } from '../../bytes.js';
import { codeOf, InputError, messageOf } from '../../errors.js';
import { chunksOf, readRange, type Input } from '../../formats/input.js';
import { spool } from '../../formats/spool.js';

/** Real data shrinks 3 to 30 times, and a bomb up to 1,032. Any ratio is allowed below `freeBytes`. */
const LIMIT = { ratio: 200, freeBytes: 512 << 20 };
const CHUNK_BYTES = 1 << 20;

async function* inflate(packed: Input, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  const { name } = packed;
  const gunzip = (await import('node:zlib')).createGunzip({ chunkSize: CHUNK_BYTES });
  const feed = Readable.from(chunksOf(packed), { objectMode: false });
  feed.on('error', (error) => gunzip.destroy(error)).pipe(gunzip);
  let size = 0;
  try {
    for await (const chunk of gunzip as AsyncIterable<Buffer>) {
      signal?.throwIfAborted();
      size += chunk.length;
      if (size > Math.max(LIMIT.freeBytes, LIMIT.ratio * gunzip.bytesWritten))
        throw new InputError(
          `${name} unpacks past the limit of ${formatBytes(LIMIT.freeBytes)} or ${LIMIT.ratio} times its size; if it is sound, unpack it first`,
        );
      yield chunk;
    }
  } catch (error) {
    if (codeOf(error) === 'Z_BUF_ERROR') throw new InputError(`${name}: the gzip data is cut short`);
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    throw new InputError(`${name}: the gzip data is damaged (${messageOf(error)})`);
  } finally {
    feed.destroy();
  }
  // zlib stops without a word at a zero byte after a member. That is right only for padding.
  for await (const rest of chunksOf(packed, gunzip.bytesWritten)) {
    if (rest.some(Boolean)) throw new InputError(`${name}: the gzip data is damaged (more follows its end)`);
  }
}

/** What a gzip file holds, in all its members. Any other input is returned as it is. */
export async function unpacked(input: Input, signal?: AbortSignal): Promise<Input> {
  const isGzip = (await readRange(input, 0, 2)).toString('hex') === '1f8b';
  return isGzip ? spool(input.name, inflate(input, signal)) : input;
}
