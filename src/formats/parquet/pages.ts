/** Reads a column's chunks, page by page, into one Column. */
import type { PageHeader } from 'hyparquet';
import type { Allocate } from '../../kernels/typed-arrays.js';
import { NOTHING, packColumn, VALUE, type Column } from '../columns.js';
import { check, Cursor, dataViewOf, LARGEST_GROUP_BYTES, Scratch } from './bytes.js';
import { crc32, decompress } from './codecs.js';
import type { Converter } from './converter.js';
import { readValues } from './encodings.js';
import type { ParquetField } from './footer.js';
import { library } from './library.js';
import { readHybrid, unpack } from './runs.js';
import { skipThrift } from './thrift.js';

const UNCOMPRESSED = 0;
const [numbers, dictionaryNumbers] = [0, 1].map(() => new Scratch(Float64Array));
const [codes, dictionaryCodes, levels, indices] = [0, 1, 2, 3].map(() => new Scratch(Uint32Array));

const isCount = (value: number, most: number) => Number.isInteger(value) && value >= 0 && value <= most;

const OUTSIDE = 'an index lies outside its dictionary';

function areAllValues(codes: Uint32Array, count: number): boolean {
  let k = 0;
  while (k < count && codes[k] === VALUE) k++;
  return k === count;
}

function gatherCodes(places: Uint32Array, from: Uint32Array, into: Uint32Array): void {
  for (let k = 0; k < into.length; k++) {
    const place = places[k];
    if (place >= from.length) throw new Error(OUTSIDE);
    into[k] = from[place];
  }
}

/** Apart from `gatherCodes`, so that each is compiled for one type of array. */
function gatherNumbers(places: Uint32Array, from: Float64Array, into: Float64Array): void {
  for (let k = 0; k < into.length; k++) {
    const place = places[k];
    if (place >= from.length) throw new Error(OUTSIDE);
    into[k] = from[place];
  }
}

/** Moves the first `present` values to the rows whose definition level is 1. */
function spread(into: Float64Array | Uint32Array, present: number, rows: number, gap: number): void {
  const isPresent = levels.array;
  for (let row = rows - 1; row >= present; row--) into[row] = isPresent[row] ? into[--present] : gap;
}

/** Reads definition levels, and gives the number of rows that have a value. */
function readLevels(cursor: Cursor, rows: number): number {
  const first = new Cursor(cursor.bytes, cursor.at, cursor.end);
  if (first.varint() === 2 * rows && first.byte() === 1) return rows;
  const isPresent = readHybrid(cursor, 1, rows, levels);
  let present = 0;
  for (let row = 0; row < rows; row++) if (isPresent[row]) present++;
  return present;
}

/** Columns share their scratch arrays, so each is finished before the next is begun. */
export class ColumnReader {
  rows = 0;
  private dictionarySize = 0;

  constructor(
    private readonly field: ParquetField,
    private readonly converter: Converter,
  ) {}

  readChunk(bytes: Uint8Array, codec: number, rows: number): void {
    const chunk = new Cursor(bytes);
    const end = this.rows + rows;
    this.dictionarySize = 0;
    for (let bytesLeft = LARGEST_GROUP_BYTES; this.rows < end;) {
      const start = chunk.at;
      skipThrift(chunk);
      const header = library.parquetHeader({ view: dataViewOf(bytes.subarray(start, chunk.at)), offset: 0 });
      const { crc, compressed_page_size: packedSize, uncompressed_page_size: size } = header;
      check(isCount(packedSize, Infinity) && isCount(size, bytesLeft), 'a page is too large');
      bytesLeft -= size;
      const body = chunk.take(packedSize);
      check(crc === undefined || crc >>> 0 === crc32(body), 'a page has a wrong checksum, so it is damaged');
      if (header.type === 'DICTIONARY_PAGE') this.readDictionary(header, decompress(body, codec, size));
      else if (header.type !== 'INDEX_PAGE') this.readDataPage(header, body, codec, end - this.rows);
    }
  }

  finish(allocate: Allocate): Column {
    const { rows, converter } = this;
    const all = codes.array.subarray(0, rows);
    const hasNumbers = converter.mayHaveNumbers && all.includes(VALUE);
    return packColumn(
      {
        type: hasNumbers ? converter.type : 'number',
        numbers: hasNumbers ? numbers.array.subarray(0, rows) : null,
        codes: hasNumbers && areAllValues(all, rows) ? null : all,
        texts: converter.texts,
        bare: null,
      },
      allocate,
    );
  }

  private readDictionary(header: PageHeader, page: Cursor): void {
    const count = Number(header.dictionary_page_header?.num_values);
    check(isCount(count, page.end), 'its dictionary has a wrong length');
    const values = readValues(page, count, 'PLAIN', this.field);
    this.converter.convert(values, dictionaryNumbers.room(count), dictionaryCodes.room(count));
    this.dictionarySize = count;
  }

  private readDataPage(header: PageHeader, body: Uint8Array, codec: number, rowsLeft: number): void {
    const v1 = header.type === 'DATA_PAGE' ? header.data_page_header : undefined;
    const v2 = header.type === 'DATA_PAGE_V2' ? header.data_page_header_v2 : undefined;
    const details = v1 ?? v2;
    check(details, 'a page is of no known kind');
    const { num_values: rows, encoding } = details;
    check(isCount(rows, rowsLeft), 'a page has more values than its row group has rows');
    if (rows === 0) return;
    const [repetitionBytes, definitionBytes] = v2
      ? [v2.repetition_levels_byte_length, v2.definition_levels_byte_length]
      : [0, 0];
    const ownCodec = v2?.is_compressed === false ? UNCOMPRESSED : codec;
    const page = decompress(body, ownCodec, header.uncompressed_page_size, repetitionBytes + definitionBytes);
    page.skip(repetitionBytes);
    let present = rows;
    if (this.field.repetition_type === 'REQUIRED') page.skip(definitionBytes);
    else {
      check(v1?.definition_level_encoding !== 'BIT_PACKED', 'its levels are BIT_PACKED; save the file again');
      present = readLevels(page.section(v2 ? definitionBytes : page.uint(4)), rows);
    }
    if (present > 0) this.readPresent(page, present, encoding);
    if (present < rows) {
      spread(this.next(codes, rows), present, rows, NOTHING);
      if (this.converter.mayHaveNumbers) spread(this.next(numbers, rows), present, rows, 0);
    }
    this.rows += rows;
  }

  private readPresent(page: Cursor, count: number, encoding: string): void {
    if (this.field.type === 'BOOLEAN') {
      check(encoding === 'PLAIN' || encoding === 'RLE', `BOOLEAN cannot have the encoding ${encoding}`);
      const bits =
        encoding === 'PLAIN'
          ? unpack(page, 1, indices, 0, count)
          : readHybrid(page.section(page.uint(4)), 1, count, indices);
      dictionaryCodes.room(2).set([this.converter.codeOf('false'), this.converter.codeOf('true')]);
      this.gather(bits, count, 2);
    } else if (encoding === 'RLE_DICTIONARY' || encoding === 'PLAIN_DICTIONARY') {
      const width = page.byte();
      // With one entry, some writers leave the runs out.
      const places =
        width > 0 ? readHybrid(page, width, count, indices) : indices.room(count).fill(0, 0, count);
      this.gather(places, count, this.dictionarySize);
    } else {
      const values = readValues(page, count, encoding, this.field);
      this.converter.convert(values, this.next(numbers, count), this.next(codes, count));
    }
  }

  private gather(places: Uint32Array, count: number, size: number): void {
    const entries = dictionaryCodes.array.subarray(0, size);
    // Numbers alone need no codes gathered. That is looked for only where it costs less than it saves.
    if (size > 0 && size <= count && areAllValues(entries, size)) this.next(codes, count).fill(VALUE);
    else gatherCodes(places, entries, this.next(codes, count));
    if (this.converter.mayHaveNumbers)
      gatherNumbers(places, dictionaryNumbers.array.subarray(0, size), this.next(numbers, count));
  }

  /** The place for the next rows. Room is made only for those that a page has been seen to hold. */
  private next<T extends Float64Array | Uint32Array>(scratch: Scratch<T>, count: number): T {
    return scratch.room(this.rows + count).subarray(this.rows, this.rows + count) as T;
  }
}
