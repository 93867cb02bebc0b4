import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { readRange } from '#src/formats/input';
import { openSources } from '#src/data/sources';
import { asUtf8 } from '#src/data/sources/encoding';
import { scratch } from '../support/data.js';
import { noticeBoard } from '../support/training.js';
import { npy } from '../transport/support.js';

async function open(source, encoding) {
  const { notices, onEvent } = noticeBoard();
  const data = typeof source === 'string' ? source : { name: 'f', bytes: source };
  const inputs = await openSources([data], { emit: onEvent, reading: { encoding } });
  const bytes = Buffer.concat(await Promise.all(inputs.map((input) => readRange(input, 0, input.size))));
  await Promise.all(inputs.map((input) => input.close()));
  return { inputs, bytes, text: bytes.toString(), notices };
}

const refused = (t, source, message, encoding) =>
  t.rejects(open(source, encoding), { name: 'InputError', message });
const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const MEBIBYTE = 'a,1\n'.repeat(1 << 18);

t.test('a directory is its data files, in natural order', async (t) => {
  const { directory, path, write } = scratch(t);
  await refused(t, directory, /is a directory with no data files/);
  const parts = ['_d=1/p', 'd=2/p', 'd=10/a/p', 'part-2.csv', 'part-10.csv'];
  const others = ['_SUCCESS', '.p.crc', 'p.crc', '_temporary/0/p', '.git/HEAD', 'README.md', 'part-2.csv~'];
  for (const name of [...others, ...parts.toReversed()]) {
    mkdirSync(dirname(path(name)), { recursive: true });
    write(name, name === 'd=2/p' ? gzipSync(name) : name);
  }
  write('an empty part', '');
  const { inputs, text, notices } = await open(directory);
  t.strictSame(
    inputs.map(({ name }) => relative(directory, name)),
    parts,
  );
  t.equal(text, parts.join(''));
  t.match(notices, [/README.md is not taken for data, nor are 1 more/, /such as _d=1 do not become columns/]);
  symlinkSync(directory, path('d=2/loop'));
  await refused(t, directory, /loop is a link to a directory that holds it/);
});

t.test('gzip is known by its first bytes, and read through every member', async (t) => {
  const [first, second] = [gzipSync(MEBIBYTE, { level: 0 }), gzipSync('b,2\n')];
  t.ok((await open(Buffer.concat([first, second, Buffer.alloc(9)]))).text === `${MEBIBYTE}b,2\n`);
  t.equal((await open(gzipSync(utf16('\ufeffé,1')))).text, 'é,1');
  const flipped = Buffer.from(first).fill('b', 100, 101);
  await refused(t, flipped, /^f: the gzip data is damaged \(incorrect data check/);
  await refused(t, Buffer.concat([second, latin1('tail')]), /^f: the gzip data is damaged/);
  await refused(t, Buffer.concat([second, Buffer.alloc(1), second]), /more follows its end/);
  for (let length = 2; length < second.length; length++)
    await refused(t, second.subarray(0, length), /^f: the gzip data is cut short/);
});

t.test('a gzip bomb of 64 GiB is refused at 512 MiB', (t) =>
  refused(
    t,
    Buffer.concat(Array(8192).fill(gzipSync(Buffer.alloc(8 << 20)))),
    /limit of 512.0 MiB or 200 times/,
  ),
);

t.test('binary formats pass through, packed or not', async (t) => {
  for (const bytes of [npy([Array(4000).fill(200)], 'i2'), latin1('PAR1\x15\x00\xe9\xffPAR1')]) {
    t.strictSame((await open(bytes, 'utf-16le')).bytes, bytes);
    t.strictSame((await open(gzipSync(bytes))).bytes, bytes);
  }
});

t.test('UTF-16 is read in either order, with or without a mark', async (t) => {
  for (const text of [
    '1 1:2\r\n',
    '# é\n1 1:2',
    '城市,一\n北京市😀,1\n',
    `${MEBIBYTE.slice(1 << 19, -1)}😀`,
  ]) {
    for (const bytes of [text, `\ufeff${text}`].flatMap((each) => [utf16(each), utf16(each).swap16()])) {
      const read = await open(bytes, 'windows-1250');
      t.ok(read.text === text && read.notices.length === 0);
    }
  }
  await refused(t, utf16('\ufeffa\r\nb\r\n\ud800c'), /^f:3: the text is not valid UTF-16LE/);
  await refused(t, utf16('a,b\n1,2').subarray(0, -1), /^f:2: the text is not valid UTF-16LE/);
});

t.test('Windows-1252 is read with a notice, however late it shows', async (t) => {
  const { text, notices } = await open(latin1(`${MEBIBYTE}Gen\xe8ve,\x80\x80\x80\x80 \x93x\x94\n`));
  t.ok(text === `${MEBIBYTE}Genève,€€€€ “x”\n`);
  t.match(notices, [/^f:262145: .* read as Windows-1252 \("Genève"\); if that is wrong, give --encoding$/]);
});

t.test('other code pages are refused until they are named', async (t) => {
  for (const [encoding, hex, text] of [
    ['windows-1251', 'cceef1eae2e0', 'Москва'],
    ['cp1250', 'bb8d8f', '»ŤŹ'],
    ['Shift_JIS', '938c8b9e8141', '東京、'],
  ]) {
    const bytes = Buffer.from(`610d0a${hex}`, 'hex');
    await refused(t, bytes, /^f:2: the text is neither UTF-8 nor Windows-1252; .* --encoding/);
    t.match(await open(bytes, encoding), { text: `a\r\n${text}`, notices: { length: 0 } });
  }
  await refused(t, latin1('a\n\xe9\n\xc3\xa9'), /^f:3: the text is UTF-8 here, but not throughout/);
  await refused(t, latin1('a\n\xe9'), /^f:2: the text is not valid UTF-8/, 'utf8');
  await refused(t, latin1('\xef\xbb\xbfa\n\n\xe9'), /^f:3: the text is not valid UTF-8/);
});

t.test('UTF-8 stays in its file, wherever a read cuts a character', async (t) => {
  for (const cut of [1, 2, 3, 4]) {
    const path = scratch(t).write('f', `${MEBIBYTE.slice(cut)}😀é`);
    t.ok((await open(path, 'windows-1251')).inputs[0].file);
  }
});

t.test('of LIBSVM text only the head is read, whatever its comments hold', async (t) => {
  const head = Buffer.alloc(1 << 14, '+1 qid:2 3:4.5e-1 # \xcc\xee\xf1\xea\r\n2,5 7:1\n', 'latin1');
  const read = async (into, start) => into.set(start === 0 ? head : t.fail('a second read'));
  const input = { name: 'f', size: 2 ** 40, read };
  t.equal(await asUtf8(input, {}, t.fail), input);
});
