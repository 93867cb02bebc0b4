/** The compression codecs of pages, and their checksum. */
import zlib from 'node:zlib';
import { readers, type Readers } from '../../kernels/index.js';
import { check, Cursor, dataViewOf, Scratch } from './bytes.js';
import { library } from './library.js';

/** Decoders read whole words, which may reach this far past a page's end. */
const PADDING = 8;
const WRONG_SIZE = 'a page does not have the size that it claims';
const [ZSTD_MAGIC, ZSTD_BLOCK_BYTES, ZSTD_RUN, ZSTD_COMPRESSED] = [0xfd2fb528, 1 << 17, 1, 2];

/** `room` gives `size` bytes to fill. It is called late, so that a false size takes no memory. */
type Codec = (packed: Uint8Array, size: number, room: () => Uint8Array) => void;

const stored: Codec = (bytes, size, room) => {
  check(bytes.length === size, WRONG_SIZE);
  room().set(bytes);
};

const through =
  (inflate: 'gunzipSync' | 'brotliDecompressSync'): Codec =>
  (packed, size, room) =>
    stored(zlib[inflate](packed, { maxOutputLength: size }), size, room);

function natively(kernel: Readers['unzstd'], packed: Uint8Array, output: Uint8Array): void {
  const isWhole = new Uint32Array(1);
  kernel(packed, output, isWhole);
  check(isWhole[0] === 1, 'a page does not unpack to the size that it claims');
}

/** What Snappy and LZ4 make of literals and matches. */
class Lz77 {
  at = 0;
  private readonly view: DataView;

  constructor(
    private readonly input: Cursor,
    private readonly output: Uint8Array,
  ) {
    this.view = dataViewOf(output);
  }

  literal(length: number): void {
    const { input, output, at } = this;
    const from = input.skip(length);
    check(length <= output.length - at, WRONG_SIZE);
    if (length > 64) output.set(input.bytes.subarray(from, input.at), at);
    else for (let k = 0; k < length; k++) output[at + k] = input.bytes[from + k];
    this.at += length;
  }

  match(distance: number, length: number): void {
    const { view, output } = this;
    let { at } = this;
    const end = (this.at += length);
    check(distance > 0 && distance <= at && end <= output.length, 'a match lies outside its page');
    if (distance >= 4 && end + 4 <= output.length)
      for (; at < end; at += 4) view.setInt32(at, view.getInt32(at - distance, true), true);
    else for (; at < end; at++) output[at] = output[at - distance];
  }
}

const snappy: Codec = (packed, size, room) => {
  const input = new Cursor(packed);
  // At best, 3 bytes stand for 64.
  check(input.varint() === size && size <= 22 * packed.length, WRONG_SIZE);
  const native = readers()?.unsnappy;
  if (native) return natively(native, packed.subarray(input.at), room());
  const output = new Lz77(input, room());
  while (input.at < input.end) {
    const tag = input.byte();
    const kind = tag & 3;
    const rest = tag >> 2;
    if (kind === 0) output.literal(1 + (rest < 60 ? rest : input.uint(rest - 59)));
    else if (kind === 1) output.match(((tag >> 5) << 8) | input.byte(), 4 + (rest & 7));
    else output.match(input.uint(kind === 2 ? 2 : 4), 1 + rest);
  }
  check(output.at === size, WRONG_SIZE);
};

function lz4Length(input: Cursor, length: number): number {
  for (let more = length === 15 ? 255 : 0; more === 255; length += more) more = input.byte();
  return length;
}

const lz4: Codec = (packed, size, room) => {
  check(size <= 255 * packed.length, WRONG_SIZE);
  const input = new Cursor(packed);
  const output = new Lz77(input, room());
  while (input.at < input.end) {
    const token = input.byte();
    output.literal(lz4Length(input, token >> 4));
    if (input.at < input.end) output.match(input.uint(2), 4 + lz4Length(input, token & 15));
  }
  check(output.at === size, WRONG_SIZE);
};

/** The size is held against the frame's header and its blocks before memory is taken, and fzstd checks no more. */
const zstd: Codec = (packed, size, room) => {
  const input = new Cursor(packed);
  check(input.uint(4) === ZSTD_MAGIC, 'a page is not zstd');
  const flags = input.byte();
  const isOneSegment = (flags >> 5) & 1;
  input.skip(1 - isOneSegment + [0, 1, 2, 4][flags & 3]);
  const sizeBytes = [isOneSegment, 2, 4, 8][flags >> 6];
  check(sizeBytes === 0 || input.uint(sizeBytes) + (sizeBytes === 2 ? 256 : 0) === size, WRONG_SIZE);
  let most = 0;
  for (let head = 0; (head & 1) === 0;) {
    head = input.uint(3);
    const kind = (head >> 1) & 3;
    input.skip(kind === ZSTD_RUN ? 1 : head >> 3);
    most += kind === ZSTD_COMPRESSED ? ZSTD_BLOCK_BYTES : head >> 3;
  }
  check(size <= most, WRONG_SIZE);
  const native = readers()?.unzstd;
  if (native) return natively(native, packed, room());
  // fzstd tests `output == 1`, which would otherwise write every byte out as text.
  const output = Object.assign(room().fill(0), { valueOf: () => 0 });
  check(library.fzstd?.decompress(packed, output).length === size, WRONG_SIZE);
};

const BY_NAME: Record<string, Codec> = {
  UNCOMPRESSED: stored,
  SNAPPY: snappy,
  GZIP: through('gunzipSync'),
  BROTLI: through('brotliDecompressSync'),
  ZSTD: zstd,
  LZ4_RAW: lz4,
};
export const CODECS = Object.keys(BY_NAME);

const page = new Scratch(Uint8Array);

/** A page of `size` bytes, whose first `rawBytes` are not compressed. It lasts until the next call. */
export function decompress(body: Uint8Array, codec: number, size: number, rawBytes = 0): Cursor {
  const input = new Cursor(body);
  const raw = input.take(rawBytes);
  const room = () => page.room(size + PADDING).subarray(rawBytes, size);
  check(size >= rawBytes, WRONG_SIZE);
  // A page with no values may have no stream at all.
  if (size > rawBytes) BY_NAME[CODECS[codec]](body.subarray(input.at), size - rawBytes, room);
  page.room(size + PADDING).set(raw);
  return new Cursor(page.array, 0, size);
}

let crcTable: Int32Array | undefined;

export function portableCrc32(bytes: Uint8Array): number {
  const table = (crcTable ??= Int32Array.from({ length: 256 }, (_, crc) => {
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
  }));
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) crc = (crc >>> 8) ^ table[(crc ^ bytes[at]) & 255];
  return ~crc >>> 0;
}

/** Node has one from 20.15. */
export const crc32 = (bytes: Uint8Array) => ((zlib as Partial<typeof zlib>).crc32 ?? portableCrc32)(bytes);
