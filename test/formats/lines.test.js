import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { inputFromBytes } from '#src/formats/input';
import { splitAtLines } from '#src/formats/lines';
import { read } from './read.js';

const split = (bytes, target) => splitAtLines(inputFromBytes('data', bytes), target);

async function readInPieces(bytes, target) {
  const pieces = (await split(bytes, target)).map(([start, end]) => bytes.subarray(start, end));
  const parsed = pieces.map(read);
  const lines = parsed.reduce((sum, { summary }) => sum + summary.lines, 0);
  return { bytes: Buffer.concat(pieces), rows: parsed.flatMap(({ rows }) => rows), lines };
}

async function targetsThatChange(text, targets) {
  const bytes = Buffer.from(text);
  const whole = await readInPieces(bytes, bytes.length);
  const found = await Promise.all(targets.map((target) => readInPieces(bytes, target)));
  return targets.filter((_, i) => !isDeepStrictEqual(found[i], { ...whole, bytes }));
}

const LINES = ['\ufeff1 1:2 30:4.5', '', '', '-1', '# é 1:1', '0 7:1 2:3', ''];

for (const ends of [['\n'], ['\r\n'], ['\r'], ['\r', '\r\n', '\n']]) {
  t.test(`no split changes the rows or the count of lines that end in ${JSON.stringify(ends)}`, async (t) => {
    const text = LINES.map((line, i) => line + ends[i % ends.length]).join('');
    const targets = Array.from({ length: text.length + 10 }, (_, i) => i + 1);
    t.same(await targetsThatChange(text, targets), []);
    t.same(await targetsThatChange(`${text}1 9:9`, targets), [], 'with no final newline');
    const long = `1${' '.repeat(8200)}2:1${ends[0]}0 1:1${ends[0]}`;
    t.same(await targetsThatChange(long, targets), [], 'where a line ends at the edge of a read');
    t.same(
      await split(Buffer.from(`1${ends[0]}`.repeat(4)), 1).then((ranges) => ranges.length),
      4,
      'it does split',
    );
  });
}

t.test('an empty input has no ranges', async (t) => t.same(await split(Buffer.alloc(0), 10), []));

t.test('a line with no end is refused', async (t) => {
  const endless = { name: 'blob', size: 2 ** 40, read: async (into) => void into.fill(49) };
  await t.rejects(splitAtLines(endless, 1), { name: 'InputError', message: /^blob: .* limit of 256 MiB/ });
});
