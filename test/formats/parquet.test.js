import { readFileSync } from 'node:fs';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { parquetMetadata } from 'hyparquet';
import { ByteWriter, parquetWriteBuffer } from 'hyparquet-writer';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import t from 'tap';
import * as v from 'valibot';
import { InputError } from '#src/errors';
import { DAY_MS, FIRST_TEXT, HOUR_NS, NOTHING, VALUE } from '#src/formats/columns';
import { Piece, RowFault } from '#src/formats/format';
import { inputFromBytes } from '#src/formats/input';
import { portableCrc32 } from '#src/formats/parquet/codecs';
import { parquet } from '#src/formats/parquet/index';
import { stringsIn } from '#src/formats/texts';
import { seeded } from '../support/data.js';

const fixture = (name) => readFileSync(new URL(`../fixtures/tables/${name}.parquet`, import.meta.url));
const written = (columnData, options) => Buffer.from(parquetWriteBuffer({ columnData, ...options }));
const range = (length, value) => Array.from({ length }, (_, k) => value(k));
const dirty = (type, length) => new type(length).fill(77);
const open = (bytes, { pieceBytes = Infinity, isLegacy = false } = {}) =>
  parquet.open(inputFromBytes('f', bytes), { pieceBytes, isLegacy });

function cellsOf({ numbers, codes, texts }, rows) {
  const strings = [...stringsIn(texts)];
  return range(rows, (row) => {
    const code = codes?.[row] ?? VALUE;
    if (code === VALUE) return numbers[row];
    if (numbers && numbers[row] !== 0) throw new Error('a row with no number does not have 0');
    return code === NOTHING ? null : strings[code - FIRST_TEXT];
  });
}

/** As a host would, with what a message can carry. `cells` has a list for each column. */
async function read(bytes, { asText = false, isLegacy = false, places, pieceBytes } = {}) {
  const file = await open(bytes, { pieceBytes, isLegacy });
  const columns = (places ?? [...file.header.keys()]).map((place) => ({ place, asText }));
  const layout = v.parse(parquet.reader.Layout, JSON.parse(JSON.stringify(file.layout)));
  const batches = v.parse(v.array(Piece), JSON.parse(JSON.stringify(file.pieces))).map((piece) => {
    const spans = piece.spans.map((span) => Buffer.from(bytes.subarray(...span)));
    const batch = parquet.reader.read(layout, piece, spans, { columns, isLegacy }, dirty);
    spans.forEach((span) => span.fill(0));
    return batch;
  });
  const cells = columns.map((_, k) => batches.flatMap((batch) => cellsOf(batch.columns[k], batch.rows)));
  const byName = (list) => Object.fromEntries(list.map((each, k) => [file.header[columns[k].place], each]));
  return { ...file, cells, named: byName(cells), columns: byName(batches[0]?.columns ?? []) };
}

/** The file with its footer changed, and perhaps its pages replaced. */
function edited(bytes, edit, pages) {
  const metadata = parquetMetadata(bytes);
  const writer = new ByteWriter();
  writer.appendBytes(pages ?? bytes.subarray(0, bytes.length - 8 - metadata.metadata_length));
  edit(metadata.row_groups[0], metadata.row_groups[0].columns[0].meta_data, metadata);
  writeMetadata(writer, metadata);
  return Buffer.concat([writer.getBytes(), Buffer.from('PAR1')]);
}

/** One required INT32 column. A page is its header's fields by their numbers in parquet.thrift, and its body. */
function crafted(rows, pages, codec = 'UNCOMPRESSED') {
  const writer = new ByteWriter();
  writer.appendBytes(Buffer.from('PAR1'));
  for (const [{ size, ...header }, body] of pages) {
    const sizes = { field_1: header.field_7 ? 2 : 0, field_2: size ?? body.length, field_3: body.length };
    serializeTCompactProtocol(writer, { ...sizes, ...header });
    writer.appendBytes(Uint8Array.from(body));
  }
  const edit = (group, chunk) => {
    group.num_rows = chunk.num_values = BigInt(rows);
    Object.assign(chunk, { codec, data_page_offset: 4n, total_compressed_size: BigInt(writer.offset - 4) });
  };
  const column = { name: 'x', data: [1], type: 'INT32', nullable: false, encoding: 'PLAIN' };
  return edited(written([column]), edit, writer.getBytes());
}
const [PLAIN, DELTA, INDICES] = [0, 5, 8];
const dataPage = (count, encoding, body, size) => [
  { size, field_5: { field_1: count, field_2: encoding } },
  body,
];
const dictionaryPage = (count, body) => [{ field_7: { field_1: count, field_2: PLAIN } }, body];

const day = (text) => Date.parse(text) / DAY_MS;
const UUID = '01234567-89ab-cdef-0123-456789abcdef';
/** The values of KINDS in make.py. */
const KINDS = {
  int8: [-128, 127, 0],
  uint16: [65535, 0, 1],
  int32: [-(2 ** 31), 2 ** 31 - 1, 0],
  uint32: [2 ** 32 - 1, 3e9, 0],
  int64: ['-9223372036854775808', '1000000000000000', 1 - 1e15],
  uint64: ['18446744073709551615', '9007199254740993', 2 ** 32],
  half: [1.5, null, '-Infinity'],
  float: [Math.fround(0.1), 'Infinity', 0],
  double: [0.1, null, 1e300],
  cents: [12.34, -0.07, 0],
  fine: ['123456789012.345678', '-9007199254.740993', '0.000001'].map(Number),
  wide: [1.1, -12345678, 3e-30],
  code: ['-1234567890123456789012345', '1000000000000001', 7],
  flag: ['true', 'false', 'true'],
  string: ['NA', null, 'Århus'],
  binary: ['abc', '\ufffd', '\ufffd'],
  json: ['"a"', '1.50', 'true'],
  fixed: ['00ff', '6162', '6162'],
  uuid: [UUID, UUID.replace(/\w/g, '0'), UUID],
  date: [day('2024-02-29'), day('1969-12-31'), null],
  ms: ['2024-02-29T12:34:56.789Z', '1969-12-31T23:59:59.999Z', '1970-01-01'].map(day),
  us: ['2024-02-29T12:34:56.790Z', '1969-12-31T23:59:59.998Z', '9999-12-31T23:59:59.998Z'].map(day),
  ns: ['2024-02-29T12:34:56.789Z', '2024-02-29T12:34:56.790Z', '1969-12-31T23:59:59.999Z'].map(day),
  clock_ms: [45296789e6 / HOUR_NS, 0, 1],
  clock_ns: [45296789e6 / HOUR_NS, 0, 1],
  wait_s: [1.5, -1e9 / HOUR_NS, 100],
  wait_ms: [1.5, -1e9 / HOUR_NS, 100],
  null: [null, null, null],
};

async function checkKinds(t, options, expected) {
  for (const file of ['types', 'types-plain']) {
    const { named } = await read(fixture(file), options);
    for (const [name, [first, ...rest]] of Object.entries(expected))
      t.strictSame(named[name], [first, null, ...rest], `${name} in ${file}`);
  }
}

t.test('each logical type is read as the same value in text would be', async (t) => {
  await checkKinds(t, {}, KINDS);
  t.strictSame((await read(fixture('int96'))).named.ns, KINDS.ns.toSpliced(1, 0, null));
  const { columns } = await read(fixture('types'));
  const ofType = (type) => Object.keys(columns).filter((name) => columns[name].type === type);
  t.same(ofType('date'), ['date', 'ms', 'us', 'ns']);
  t.same(ofType('time'), ['clock_ms', 'clock_ns', 'wait_s', 'wait_ms']);
  t.same([columns.string.numbers, columns.string.bare, columns.null.numbers], [null, null, null]);
  t.equal(Buffer.from(columns.binary.texts.bytes).toString(), 'abc\ufffd\ufffd', 'texts are UTF-8');
  t.equal((await read(fixture('doses'))).columns.x.codes, null);
  for (const unit of ['ns', 'us'])
    t.strictSame((await read(fixture(`wait-${unit}`))).named.wait, range(24, Number));
  t.strictSame((await read(fixture('region-na'))).named.y.slice(0, 3), ['NA', 'EU', 'APAC']);
});

t.test('the older notation for types is enough', async (t) => {
  const bare = (group, chunk, { schema }) => schema.forEach((element) => delete element.logical_type);
  const { named } = await read(edited(fixture('types'), bare));
  for (const name of ['uint32', 'uint64', 'cents', 'wide', 'string', 'date', 'us'])
    t.strictSame(named[name], KINDS[name].toSpliced(1, 0, null), name);
});

t.test('as text, a column has no numbers', async (t) => {
  const texts = {
    int64: KINDS.int64.map(String),
    float: ['0.1', 'Infinity', '0'],
    double: ['0.1', null, '1e+300'],
    cents: ['12.34', '-0.07', '0'],
    date: ['2024-02-29', '1969-12-31', null],
    wait_s: ['01:30:00', '-00:00:01', '100:00:00'],
  };
  await checkKinds(t, { asText: true }, texts);
  const { columns } = await read(fixture('types'), { asText: true });
  t.ok(Object.values(columns).every(({ numbers }) => numbers === null));
});

t.test('older models get the values that they were trained on', async (t) => {
  const legacy = {
    ...KINDS,
    fine: [Number(123456789012345678n) / 1e6, Number(-9007199254740993n) / 1e6, 1e-6],
    wide: [11n * 10n ** 29n, -12345678n * 10n ** 30n - 1n, 3n].map((whole) => Number(whole) / 10 ** 30),
    code: [Number(KINDS.code[0]), 1e15 + 1, 7],
    json: ['a', 1.5, 'true'],
    us: [KINDS.ms[0], KINDS.ms[1], KINDS.us[2]],
    ns: [KINDS.ms[0], KINDS.ms[0], 0],
    clock_ms: [45296789, 0, 3.6e6],
    clock_ns: [45296789e6, 0, 3.6e12],
    wait_s: [5400, -1, 360000],
    wait_ms: [5.4e6, -1000, 3.6e8],
  };
  await checkKinds(t, { isLegacy: true }, legacy);
  const texts = {
    float: ['0.10000000149011612', 'Infinity', '0'],
    date: ['2024-02-29T00:00:00.000Z', '1969-12-31T00:00:00.000Z', null],
    wait_s: ['5400', '-1', '360000'],
  };
  await checkKinds(t, { isLegacy: true, asText: true }, texts);
  const { columns } = await read(fixture('types'), { isLegacy: true });
  t.same([columns.ns.type, columns.wait_s.type], ['date', 'number']);
});

t.test('each encoding and codec, in both versions of page', async (t) => {
  const word = (k) => 'w'.repeat(k % 4) + ((k * k) % 31);
  const scrambled = (k, power, bits) => BigInt.asUintN(bits, BigInt(k) ** power * 2654435761n);
  const values = {
    dictionary: (k) => word(Math.floor(k / 9)),
    fallback: (k) => k * k,
    plain: word,
    delta32: (k) => Number(scrambled(k, 5n, 32)) - 2 ** 31,
    delta64: (k) => (k === 128 ? 0 : String(scrambled(k, 9n, 64) - 2n ** 63n)),
    lengths: word,
    prefixes: word,
    fixed: (k) => (k - 9) / 2,
    streams: (k) => k / 4,
    bits: (k) => String(k % 3 === 0),
    runs: (k) => String(k > 60 || k % 3 === 0),
  };
  const expected = Object.values(values).map((value) =>
    range(300, (k) => (k % 7 === 3 || k >= 200 ? null : value(k))),
  );
  for (const isLegacy of [false, true]) {
    for (const file of ['encodings-v1', 'encodings-v2'])
      t.strictSame((await read(fixture(file), { isLegacy })).cells, expected, file);
    const { u } = (await read(fixture('unsigned'), { isLegacy })).named;
    t.strictSame(
      u,
      range(20, (k) => 3e9 + 7 * k),
      'unsigned deltas',
    );
  }
});

t.test('random tables from another writer, however they are cut', async (t) => {
  const random = seeded(1);
  const below = (limit) => Math.floor(random() * limit);
  const compressors = { GZIP: gzipSync, BROTLI: brotliCompressSync };
  for (let round = 0; round < 24; round++) {
    const [rows, spread, gaps] = [1 + below(1500), 2 ** (2 * round), [0, 0.02, 0.9][round % 3]];
    const draw = (value) => range(rows, () => (random() < gaps ? null : value(below(spread))));
    const [wholes, words] = [draw((k) => k - 3), draw((k) => `é${k}`.repeat(1 + (k % 30)))];
    const longs = wholes.map((k) => (k === null ? k : BigInt(k)));
    const columns = [
      ...['PLAIN', 'RLE_DICTIONARY', 'DELTA_BINARY_PACKED'].map((encoding) => ['INT64', longs, encoding]),
      ['DOUBLE', wholes, 'BYTE_STREAM_SPLIT'],
      ...['PLAIN', 'RLE_DICTIONARY', 'DELTA_BYTE_ARRAY'].map((encoding) => ['STRING', words, encoding]),
    ].map(([type, data, encoding], k) => ({ name: `c${k}`, type, data, encoding, nullable: gaps > 0 }));
    const codec = round === 1 ? 'BROTLI' : ['SNAPPY', 'UNCOMPRESSED', 'SNAPPY', 'GZIP'][round % 4];
    const bytes = written(columns, { codec, compressors, rowGroupSize: 100 + below(900), pageSize: 2000 });
    const { cells } = await read(bytes, { pieceBytes: below(1e5) });
    t.equal(JSON.stringify(cells), JSON.stringify([wholes, wholes, wholes, wholes, words, words, words]));
  }
});

t.test('indices of any width, and ALP', async (t) => {
  const dictionary = dictionaryPage(2, [5, 0, 0, 0, 6, 0, 0, 0]);
  for (let width = 1; width <= 32; width++) {
    const bits = [1, 2, 4, 7].reduce((all, k) => all | (1n << BigInt(k * width)), 0n);
    const packed = range(width, (k) => Number((bits >> BigInt(8 * k)) & 255n));
    const { cells } = await read(crafted(8, [dictionary, dataPage(8, INDICES, [width, 3, ...packed])]));
    t.strictSame(cells, [[5, 6, 6, 5, 6, 5, 5, 6]]);
  }
  t.strictSame((await read(crafted(2, [dictionary, dataPage(2, INDICES, [0])]))).cells, [[5, 5]]);
  // One vector of 3 floats, which are 10 plus the 4-bit numbers 0, 1 and 5.
  const alp = [0, 0, 3, 3, 0, 0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 10, 0, 0, 0, 4, 0x10, 5];
  const floats = edited(crafted(3, [dataPage(3, 10, alp)]), (group, chunk, { schema }) => {
    schema[1].type = 'FLOAT';
  });
  t.strictSame((await read(floats)).cells, [[10, 11, 15]]);
});

t.test('pieces are whole row groups, of about their size as text', async (t) => {
  const bytes = written([{ name: 'x', data: range(10_000, () => 1), type: 'INT32' }], { rowGroupSize: 1000 });
  t.equal((await open(bytes, { pieceBytes: 16_000 })).pieces.length, 5);
  t.equal((await open(bytes, { pieceBytes: 16_000, isLegacy: true })).pieces.length, 1);
  const spans = async (name, pieceBytes) =>
    (await open(fixture(name), { pieceBytes, isLegacy: true })).pieces.map((piece) => piece.spans.join());
  t.same(await spans('snappy', 1), ['4,429', '429,847', '847,1223'], 'as older checkpoints have them');
  t.same(await spans('snappy', 700), ['4,847', '847,1223']);
  t.same(await spans('nested', 1), ['4,546']);
  t.match(await read(written([{ name: 'x', data: [], type: 'INT32' }])), { header: ['x'], cells: [[]] });
});

t.test('columns are found by place, and a nested one matters only if it is wanted', async (t) => {
  const twins = [
    [1, 2, 3, 4],
    [10, 30, 20, 50],
  ];
  for (const isLegacy of [false, true]) {
    t.strictSame((await read(fixture('twins'), { places: [0, 1], isLegacy })).cells, twins);
    t.strictSame((await read(fixture('twins-nested'), { places: [1, 3], isLegacy })).cells, twins);
  }
  await t.rejects(read(fixture('twins-nested')), { message: /^column "record" holds lists.*--ignore/ });
  await t.rejects(read(fixture('twins-nested'), { places: [2] }), { message: /^column "list" holds lists/ });
});

t.test('checksums are verified', async (t) => {
  t.strictSame((await read(fixture('checksum'))).named.x, [1.5, 2.5, 3.5, 4.5]);
  await t.rejects(read(fixture('wrong-checksum')), { message: /"x" cannot be decoded: .*wrong checksum/ });
  t.equal(portableCrc32(Buffer.from('123456789')), 0xcbf43926);
});

t.test('a file that cannot be read is refused with the remedy', async (t) => {
  const refused = (bytes, message) => t.rejects(open(bytes), { name: 'InputError', message });
  const bytes = fixture('checksum');
  const changed = (edit) => edited(bytes, edit);
  const encrypted = Buffer.from('PARE\x20\0\0\0ciphertextPARE');
  t.same([bytes, encrypted, Buffer.from('PAR1,PAR2\n1,2\n')].map(parquet.recognises), [true, true, false]);
  await refused(encrypted, /^f is encrypted; save it without/);
  await refused(
    changed((group, chunk) => (chunk.codec = 'LZO')),
    /LZO; save it with snappy/,
  );
  await refused(
    changed((group) => (group.total_byte_size = 2n ** 31n)),
    /limit of 1.0 GiB/,
  );
  await refused(crafted(2 ** 40, []), /limit of 1.0 GiB/);
  await refused(
    changed((group) => (group.num_rows = 10n ** 8n)),
    /damaged or cut short/,
  );
  await refused(
    changed((group, chunk) => (chunk.total_compressed_size = 10n ** 6n)),
    /outside the file/,
  );
  await refused(
    changed((group, chunk, { schema }) => (schema[2].num_children = -1)),
    /not a tree/,
  );
  for (const length of [0, 4, 11, 100, bytes.length - 1])
    await refused(bytes.subarray(0, length), /^f is a Parquet file that is damaged or cut short/);
  // Lists within lists, each of which claims 30 million items.
  const lists = Buffer.from(`19${'f98087a70e'.repeat(30)}97000000`, 'hex');
  await refused(Buffer.concat([Buffer.from('PAR1'), lists, Buffer.from('PAR1')]), /damaged/);
});

t.test('false sizes in a page are found before memory is taken for them', async (t) => {
  const [many, one] = [10 ** 8, [1, 0, 0, 0]];
  const zstd = [0x28, 0xb5, 0x2f, 0xfd, 0, 0, 0x21, 0, 0, ...one];
  t.strictSame((await read(crafted(1, [dataPage(1, PLAIN, zstd, 4)], 'ZSTD'))).cells, [[1]]);
  const large = (body, codec) => crafted(1, [dataPage(1, PLAIN, body, 10 ** 9)], codec);
  const files = {
    'too few pages': crafted(2, [dataPage(1, PLAIN, one)]),
    'too many values': crafted(1, [dataPage(2, PLAIN, [...one, ...one])]),
    'a negative count': crafted(1, [dataPage(-1, PLAIN, one)]),
    values: crafted(many, [dataPage(many, PLAIN, one)]),
    deltas: crafted(many, [dataPage(many, DELTA, [128, 1, 4, 0x80, 0xc2, 0xd7, 0x2f, 0, 0, 0, 0, 0, 0])]),
    indices: crafted(many, [dictionaryPage(1, one), dataPage(many, INDICES, [1, 0xff, 0xff, 0xff, 0x7f])]),
    dictionary: crafted(1, [dictionaryPage(many, one), dataPage(1, INDICES, [1, 2, 0])]),
    'no dictionary': crafted(1, [dataPage(1, INDICES, [1, 2, 0])]),
    'an index': crafted(1, [dictionaryPage(1, one), dataPage(1, INDICES, [1, 2, 1])]),
    stored: large(one),
    snappy: large([0x80, 0x94, 0xeb, 0xdc, 3, 12, ...one], 'SNAPPY'),
    lz4: large([0x40, ...one], 'LZ4_RAW'),
    gzip: large(gzipSync(Buffer.from(one)), 'GZIP'),
    zstd: large(zstd, 'ZSTD'),
  };
  for (const [name, bytes] of Object.entries(files)) {
    const before = process.memoryUsage().arrayBuffers;
    await t.rejects(read(bytes), { message: /^column "x" cannot be decoded/ }, name);
    t.ok(process.memoryUsage().arrayBuffers - before < 1 << 24);
  }
  await t.rejects(read(files['too few pages']), { line: 2 }, 'the row is the first of the page');
});

t.test('whatever bytes are changed, a file is read or refused', async (t) => {
  const random = seeded(2);
  const below = (limit) => Math.floor(random() * limit);
  const outcomes = new Set();
  for (const name of ['types', 'types-plain', 'encodings-v1', 'encodings-v2', 'wait-ns', 'snappy']) {
    const original = fixture(name);
    for (let round = 0; round < 200; round++) {
      const bytes = Buffer.from(original);
      for (let k = below(3); k >= 0; k--)
        bytes[below(bytes.length)] ^= round % 2 ? 1 << below(8) : below(256);
      const outcome = await read(bytes, { asText: round % 3 === 0, isLegacy: round % 5 === 0 }).then(
        () => 'read',
        (error) =>
          [InputError, RowFault].includes(error.constructor) ? error.constructor.name : error.stack,
      );
      outcomes.add(outcome);
    }
  }
  t.same([...outcomes].sort(), ['InputError', 'RowFault', 'read']);
});
