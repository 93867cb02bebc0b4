/** No split of a file into shards changes what is read. */
import fc from 'fast-check';
import t from 'tap';
import { Scanner } from '#src/formats/delimited/scanner';
import { meanOf } from '#src/formats/encoding/statistics';
import { addExactly } from '#src/kernels/typescript/columns';
import { clusterFor } from '../support/training.js';
import { load, text } from './support.js';

const cluster = await clusterFor(t);
const SEEDED = { seed: 7, numRuns: 20 };
const ending = fc.constantFrom('\n', '\r\n', '\r', '\n\n');
const shardBytes = fc.integer({ min: 1, max: 120 });
const real = fc.oneof(fc.double({ min: -1e18, max: 1e18, noNaN: true }), fc.integer({ min: -9, max: 9 }));

/** The rows and the encoding, or the error. */
const outcome = (content, options, bytes) =>
  load(cluster, text(content), options, { shardBytes: bytes }).catch(({ message }) => ({ message }));

async function holdsFor(t, files, options) {
  const seen = { split: 0, refused: 0 };
  const property = fc.asyncProperty(files, shardBytes, async ({ content, labels }, bytes) => {
    const [whole, cut] = await Promise.all([1e9, bytes].map((size) => outcome(content, options, size)));
    if (cut.shards > 1) seen.split++;
    if (cut.message) seen.refused++;
    else
      t.strictSame(
        cut.rows.map(([label]) => label),
        labels,
      );
    t.strictSame({ ...cut, shards: 1 }, { ...whole, shards: 1 });
  });
  await fc.assert(property, SEEDED);
  t.ok(
    seen.split >= 5 && seen.refused >= 1,
    `${seen.split} were split and read, and ${seen.refused} refused`,
  );
}

/** One file in four has a bad line. */
const filesOf = (head, row, bad) =>
  fc
    .tuple(fc.array(fc.tuple(row, ending), { minLength: 4, maxLength: 12 }), fc.nat(15))
    .map(([rows, at]) => ({
      content: head + rows.map(([rest, end], i) => `${i > 0 && i === at ? bad : i + rest}${end}`).join(''),
      labels: rows.map((_, i) => i),
    }));

t.test('LIBSVM text', (t) => {
  const entries = fc.array(fc.tuple(fc.nat(30), real), { maxLength: 4 });
  const row = entries.map((each) => each.map(([index, value]) => ` ${index}:${value}`).join(''));
  return holdsFor(t, filesOf('', row, '1 6:x'));
});

t.test('tables whose quoted fields hold what looks like rows', (t) => {
  const parts = fc.array(fc.constantFrom('\n', '\r\n', '""', ',', '7,1,a,b\n', 'word ', ',""\n'), {
    maxLength: 6,
  });
  const words = fc.oneof(
    parts.map((each) => `"${each.join('')}"`),
    fc.constantFrom('5" nail', 'é', '', '"a" b', ' "c,\n" '),
  );
  const row = fc.tuple(fc.option(real, { nil: '' }), words, words).map((fields) => `,${fields.join()}`);
  return holdsFor(t, filesOf('y,x,a,b\n', row, '1,2'), { label: 'y' });
});

t.test('more levels than a survey keeps, which no one shard has', async (t) => {
  const rows = Array.from(
    { length: 2400 },
    (_, i) => `${i % 2},k${i % 1000},k${i % 1001},${i % 9 < 5 ? `w${i % 7}` : i % 50}`,
  );
  const [whole, cut] = await Promise.all(
    [1e9, 5000].map((size) => outcome(`y,a,b,c\n${rows.join('\n')}`, { label: 'y' }, size)),
  );
  t.same(
    cut.table.columns.map(({ levels }) => levels.length),
    [1000, 1001, 57],
  );
  t.equal(JSON.stringify([cut.table, cut.rows]), JSON.stringify([whole.table, whole.rows]));
});

t.test('a mean is exact', async (t) => {
  for (const values of [
    [1e17, 3, -1e17],
    [3, -1e17, 1e17],
    [1e-300, 3, -1e-300],
  ]) {
    const sum = [];
    for (const value of values) addExactly(sum, value);
    t.equal(meanOf(sum, 3), 1);
  }
});

t.test('the scanner reads a number as JavaScript does', async (t) => {
  const forms = fc.tuple(fc.double({ noNaN: true, noDefaultInfinity: true }), real, fc.nat(20));
  const property = fc.property(forms, ([any, usual, digits]) => {
    const fields = [any.toExponential(digits), usual.toFixed(digits + 1), usual.toExponential(digits)];
    const scanner = new Scanner(Buffer.from(fields.join()), { separator: ',', quote: '"' });
    scanner.next();
    return fields.every((field, k) => !Number.isFinite(+field) || scanner.number(k) === Number(field));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 1000 }));
});
