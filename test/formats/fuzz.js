/**
 * Runs the addon's readers against their TypeScript twins on seeded input: `node fuzz.js ADDON ROUNDS SEED`. Every array
 * is handed over as a copy of its exact size, so that a sanitizer sees any step outside it.
 */
import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { decompress as unzstd } from 'fzstd';
import { readNatively } from '#src/formats/delimited/native';
import { readDelimited } from '#src/formats/delimited/read';
import { meanOf } from '#src/formats/encoding/statistics';
import { RowFault } from '#src/formats/format';
import { parseLibsvm } from '#src/formats/libsvm/parse';
import { Cursor, Scratch } from '#src/formats/parquet/bytes';
import { CODECS, decompress } from '#src/formats/parquet/codecs';
import { readHybrid } from '#src/formats/parquet/runs';
import { readers } from '#src/kernels/index';
import { columnKernels, MOST_PARTS } from '#src/kernels/typescript/columns';
import { seeded } from '../support/data.js';

const [addon, rounds, seed] = process.argv.slice(2);
const checked = createRequire(import.meta.url)(addon).readers;
for (const [name, kernel] of Object.entries(checked)) {
  readers()[name] = (...args) => {
    const copies = args.map((arg) =>
      ArrayBuffer.isView(arg) ? new globalThis[arg[Symbol.toStringTag]](arg) : arg,
    );
    kernel(...copies);
    args.forEach((arg, k) => ArrayBuffer.isView(arg) && arg.set(copies[k]));
  };
}

const random = seeded(Number(seed));
const below = (count) => Math.floor(count * random());
const oneOf = (...choices) => choices[below(choices.length)];
const times = (count, make) => Array.from({ length: count }, (_, k) => make(k));
const digits = (count) => times(count, () => below(10)).join('');
const two = (count) => String(below(count)).padStart(2, '0');
const allocate = (type, length) => new type(length).fill(77);

const number = (mark = '.') =>
  oneOf('', '', '', '-', '+') +
  oneOf('0', `${below(300)}`, `${below(300)}`, digits(1 + below(24)), '1000000000000000', '') +
  oneOf('', '', `${mark}${digits(below(6))}`, `${mark}${'0'.repeat(below(30))}${digits(below(26))}`) +
  oneOf('', '', '', '', `e${oneOf('', '-', '+')}${oneOf(below(30), below(400), digits(below(6)))}`);
const date = () =>
  `${oneOf(digits(4), 2000, 1900, 2024)}-${two(14)}-${oneOf(two(33), 29)}` +
  oneOf(
    '',
    `${oneOf('T', ' ')}${two(26)}:${two(62)}${oneOf('', `:${two(62)}${oneOf('', `.${digits(below(11))}`)}`)}`,
  ) +
  oneOf('', '', 'Z', `${oneOf('+', '-')}${two(15)}:${two(60)}`);
const word = () => oneOf('', '', 'NA', 'a', 'h0', 'h1', '\xc3\xa9', 'x'.repeat(below(20)), `w${below(4000)}`);

function mutated(text, alphabet) {
  const bytes = [...Buffer.from(text, 'latin1')];
  for (let k = oneOf(0, 0, 1, 3); k > 0; k--)
    bytes.splice(
      below(bytes.length + 1),
      below(2),
      ...oneOf([], [below(256)], [...Buffer.from(oneOf(...alphabet))]),
    );
  return Uint8Array.from(bytes);
}

const counts = { read: 0, leftToTypeScript: 0, faults: 0, libsvm: 0, columns: 0, pages: 0, frames: 0 };

function fuzzDelimited() {
  const [separator, quote, decimal] = [
    oneOf(',', ',', ';', '\t', ' ', '|', ':', '-', '.'),
    oneOf('"', '"', "'"),
    oneOf('.', '.', ','),
  ];
  const makers = times(1 + below(5), () =>
    oneOf(
      () => number(decimal),
      () => `${below(200)}`,
      date,
      word,
    ),
  );
  const field = (make) => {
    const text = (random() < 0.85 ? make : oneOf(number, date, word))();
    const quoted = quote + text + oneOf('', '', '', separator, '\n', '\r\n', quote + quote) + quote;
    return (
      oneOf('', '', '', ' ', '\t') +
      (text.includes(separator) || random() < 0.2 ? quoted : text) +
      oneOf('', '', '', ' ')
    );
  };
  const header = oneOf(
    null,
    makers.map((_, k) => `h${k}`),
  );
  const line = () =>
    random() < 0.04
      ? oneOf('', separator, header?.join(separator) ?? ' ')
      : makers.map(field).join(separator);
  const text = times(
    oneOf(1, 3, 8, random() < 0.02 ? 3000 : 2),
    () => line() + oneOf('\n', '\n', '\r\n', '\r'),
  ).join('');
  const bytes = mutated(random() < 0.2 ? text.trimEnd() : text, `,;\t "'\r\n.e-0:T`);
  const marks = { decimal, doubted: oneOf('', '', ',', '.,') };
  const layout = {
    separator,
    quote,
    marks,
    header,
    width: makers.length,
    shortRows: random() < 0.3,
    isRagged: random() < 0.1,
  };
  const columns = makers
    .flatMap((_, place) => (random() < 0.8 ? { place, asText: random() < 0.2 } : []))
    .reverse();
  const request = { columns, keepsEmptyRows: random() < 0.3, isLegacy: random() < 0.2 };
  const native = readNatively(layout, bytes, request, allocate);
  try {
    const twin = readDelimited(layout, bytes, request, allocate);
    if (native) deepStrictEqual(native, twin);
    counts[native ? 'read' : 'leftToTypeScript']++;
  } catch (error) {
    if (error instanceof RowFault && !native) return counts.faults++;
    throw Object.assign(error, {
      input: JSON.stringify([Buffer.from(bytes).toString('latin1'), layout, request]),
    });
  }
}

function fuzzLibsvm() {
  const entry = (k) =>
    ` ${oneOf(k + 1, k + 1, below(9), below(2 ** 32), 2 ** 32 - below(2))}:${oneOf(1, 0, random(), number())}`;
  const text = times(
    1 + below(4),
    () => oneOf('1', '-1', '+1', '0', number()) + times(below(5), entry).join('') + oneOf('\n', '\r\n'),
  ).join('');
  const bytes = mutated(text, ' :\t\r\n.e-0#,');
  const [native, { readPlainLines }] = [parseLibsvm(bytes, allocate), readers()];
  readers().readPlainLines = () => {};
  deepStrictEqual(native, parseLibsvm(bytes, allocate), Buffer.from(bytes).toString('latin1'));
  readers().readPlainLines = readPlainLines;
  counts.libsvm += native.summary.rows;
}

function fuzzColumns() {
  const [rows, known] = [below(400), 2 + below(5)];
  const codes = oneOf(
    null,
    oneOf(Uint8Array, Uint16Array, Uint32Array).from(times(rows, () => below(known))),
  );
  const value = oneOf(
    () => below(3),
    () => below(257),
    () => below(99) / 4 - 3,
    () => (random() - 0.5) * 2 ** (below(2000) - 1074) + 0,
  );
  const wide = Float64Array.from(times(rows, (row) => (codes?.[row] ? 0 : value())));
  const lists = Uint32Array.from(times(known + 1, (code) => Math.max(0, 2 * code - 3)));
  const [indices, amounts] = [Uint32Array, Float64Array].map((type) =>
    type.from(times(lists[known], () => below(999))),
  );
  const [columnType, valueType] = [oneOf(Uint16Array, Uint32Array), oneOf(null, Float32Array, Float64Array)];
  const results = [readers(), columnKernels].map((kernels) => {
    const [size, totals, distinct, parts] = [
      new Uint32Array(1),
      new Float64Array(6),
      new Float64Array(33),
      new Float64Array(MOST_PARTS),
    ];
    kernels.narrowest(wide, size);
    const numbers = { 1: Uint8Array, 4: Float32Array, 8: Float64Array }[size[0]].from(wide);
    kernels.tally(numbers, codes, totals, distinct, parts);
    const [ofCodes, lengths] = [new Uint32Array(known), new Uint32Array(rows)];
    if (codes) kernels.countCodes(codes, ofCodes);
    kernels.countEntries(numbers, codes, lists, lengths);
    let entries = 0;
    const next = lengths.map((length) => (entries += length) - length);
    const [columns, values] = [new columnType(entries), valueType && new valueType(entries)];
    kernels.placeEntries(numbers, codes, lists, indices, amounts, 7, next, columns, values);
    const sum = meanOf(Array.from(parts.subarray(0, totals[5])), 1);
    return [
      size,
      totals.subarray(0, 5),
      totals[4] < 33 && distinct.sort(),
      sum,
      ofCodes,
      next,
      columns,
      values,
    ];
  });
  deepStrictEqual(...results);
  counts.columns++;
}

/** The same result or a failure, with and without one of the addon's kernels. */
function agree(name, run) {
  const kernel = readers()[name];
  const [native, twin] = [kernel, undefined].map((each) => {
    readers()[name] = each;
    try {
      return run();
    } catch {
      return null;
    }
  });
  readers()[name] = kernel;
  deepStrictEqual(native, twin, name);
  if (native) counts.pages++;
}

const bytesFrom = (list) => mutated(Buffer.from(list).toString('latin1'), '\0\x01\x7f');
const noise = (count) => times(count, () => below(256));

function fuzzPages() {
  let size = 0;
  const element = (k) => {
    const [length, distance] = [4 + below(8), 1 + below(size)];
    size += length;
    const literals = [
      [(length - 1) << 2, ...noise(length)],
      [60 << 2, length - 1, ...noise(length)],
    ];
    const matches = [
      [((length - 4) << 2) | 1, distance],
      [((length - 1) << 2) | 2, distance, 0],
      [((length - 1) << 2) | 3, distance, 0, 0, 0],
    ];
    return oneOf(...literals, ...(k > 0 ? matches : []));
  };
  const elements = times(1 + below(10), element).flat();
  const packed = Uint8Array.from([size, ...bytesFrom(elements)]);
  agree('unsnappy', () => decompress(packed, CODECS.indexOf('SNAPPY'), size).bytes.slice(0, size));

  const [width, count] = [below(33), below(40)];
  const run = () => oneOf([2 * below(20), ...noise((width + 7) >> 3)], [5, ...noise(2 * width)]);
  const runs = bytesFrom(times(4, run).flat());
  const page = Uint8Array.from([...runs, ...noise(8)]);
  agree('readHybrid', () =>
    readHybrid(new Cursor(page, 0, runs.length), width, count, PLACES).slice(0, count),
  );
}

const [PLACES, FRAMES] = [new Scratch(Uint32Array), []];
for (
  let rest = readFileSync(new URL('../fixtures/tables/frames.zstd', import.meta.url));
  rest.length > 0;
  rest = rest.subarray(8 + rest.readUInt32LE(0))
)
  FRAMES.push({ packed: rest.subarray(8, 8 + rest.readUInt32LE(0)), size: rest.readUInt32LE(4) });

/** fzstd passes over most damage, so it is asked only about what the addon accepts, and with the frame's header whole. */
function fuzzZstd({ packed, size }, isDamaged) {
  const bytes = Uint8Array.from(packed);
  const at = oneOf(below(bytes.length), below(40));
  if (isDamaged) bytes[at] ^= oneOf(1 << below(8), below(256));
  const [output, isWhole] = [new Uint8Array(size), new Uint32Array(1)];
  readers().unzstd(
    bytes.subarray(0, isDamaged ? oneOf(Infinity, Infinity, below(bytes.length)) : Infinity),
    output,
    isWhole,
  );
  if (isDamaged && (!isWhole[0] || at < 10)) return;
  deepStrictEqual(Buffer.compare(output, unzstd(bytes)), 0, `a frame of ${size} bytes, damaged at ${at}`);
  counts.frames++;
}

for (let round = 0; round < Number(rounds); round++) {
  fuzzDelimited();
  fuzzLibsvm();
  fuzzPages();
  if (round % 10 === 0) fuzzColumns();
  if (round % 2 === 0) fuzzZstd(FRAMES[(round / 2) % FRAMES.length], round >= 2 * FRAMES.length);
}
console.log(JSON.stringify(counts));
