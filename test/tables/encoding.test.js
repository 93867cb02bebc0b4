/** What each sort of column becomes, in every format. */
import { readFileSync } from 'node:fs';
import t from 'tap';
import { readDate } from '#src/formats/dates';
import { hashOfText } from '#src/formats/encoding/words';
import { train, transport } from '#src/index';
import { clusterFor } from '../support/training.js';
import { fixture, load, SHOPS, text } from './support.js';

const cluster = await clusterFor(t);

/** A table of the one column x. */
const columnOf = async (values, options) => {
  const content = `x,y\n${values.map((value, i) => `${/[, ]/.test(value) ? `"${value}"` : value},${i % 2}`).join('\n')}`;
  const { table, rows, notices } = await load(cluster, text(content), { label: 'y', ...options });
  return { ...table.columns[0], rows: rows.map(([, row]) => row), notices: notices.join('\n') };
};
const forty = (value) => Array.from({ length: 40 }, (_, i) => value(i));

t.test('a missing number is the mean, and is marked', async (t) => {
  const { rows, notices } = await columnOf([2, '', 'NA', 7, '#DIV/0!', '-', '-999.0', 'lost'], {
    missing: ['-999', 'lost'],
  });
  const gap = { 1: 4.5, 2: 1 };
  t.strictSame(rows, [{ 1: 2 }, gap, gap, { 1: 7 }, gap, gap, gap, gap]);
  t.match(notices, /mean: x \(6\)/);
});

t.test('a row with no label is left out, of the means too', async (t) => {
  const { rows, notices } = await load(cluster, text('x,y\n100,\n,None\n2,mild\n50,NA\n'), { label: 'y' });
  t.strictSame(rows, [
    [0, { 1: 2, 2: 1 }],
    [1, { 1: 2 }],
  ]);
  t.match(notices.join(), /classes None, mild.*left out 2 rows with no label/);
});

t.test('text', async (t) => {
  t.match(await columnOf(['b', 'e\u0301', ' é', '', 'None']), {
    levels: ['None', 'b', 'é'],
    rows: [{ 2: 1 }, { 3: 1 }, { 3: 1 }, { 4: 1 }, { 1: 1 }],
  });
  t.match(await columnOf(['007', 7, 10], { categorical: ['x'] }), { levels: ['007', '10', '7'] });
  t.match(await columnOf(['Yes', 'yes']), { notices: /"Yes" and "yes" look alike/ });
  t.match(await columnOf(forty((i) => [0, 1, 2, '3+'][i % 4])), {
    levels: ['0', '1', '2', '3+'],
    notices: /mostly numbers.*x \(10 words among 30\)/,
  });
  t.match(await columnOf(forty((i) => `id-${i}`)), { kind: undefined, notices: /left out.*like an ID.*: x/ });
  const names = forty((i) => `Name${i}, MRS. ${i % 2 ? 'Åsa' : 'Ann'} mrs Lee`);
  const { levels, rows: exact } = await columnOf(names);
  t.strictSame(
    exact
      .slice(0, 2)
      .map((row) => Object.entries(row).map(([index, value]) => `${levels[index - 1]} ${value}`)),
    [
      ['ann 0.5', 'lee 0.5', 'mrs 0.5', 'name0 0.5'],
      ['lee 0.5', 'mrs 0.5', 'name1 0.5', 'åsa 0.5'],
    ],
    'words keep their text',
  );
  t.match(await columnOf(['a', 'b'], { hash: ['x'] }), { kind: 'hashed', buckets: 256 });
  const { kind, buckets, rows } = await columnOf(names, { hash: ['x'] });
  t.equal(kind, 'words');
  t.strictSame(
    rows[0],
    Object.fromEntries(['name0', 'mrs', 'ann', 'lee'].map((word) => [1 + (hashOfText(word) % buckets), 0.5])),
  );
  t.same(
    ['', 'mrs', 'é'].map(hashOfText),
    [2872998923, 4138801526, 3136788073],
    'stored models depend on the hash',
  );
});

t.test('dates', async (t) => {
  const day = Date.UTC(2024, 1, 13) / 86_400_000;
  for (const written of [
    '2024-02-13',
    '2024/2/13',
    '13.02.2024',
    '13 Feb 2024',
    'February 13, 2024',
    '2024-02-13T02:00+02:00',
  ])
    t.strictSame(readDate(written), [day, day], written);
  t.strictSame(readDate('2/13/24 6:00 PM'), [NaN, day + 0.75]);
  t.same(['2023-02-29', '1.2.3', '12:30'].map(readDate), [null, null, null]);
  t.strictSame((await columnOf(['01/02/2024', '13/02/2024'])).rows, [{ 1: day - 12 }, { 1: day }]);
  for (const [dateOrder, dates] of [
    ['day-first', ['01/02/2024', '02/02/2024']],
    ['month-first', ['02/01/2024', '02/02/2024']],
  ])
    t.strictSame((await columnOf(dates, { dateOrder })).rows, [{ 1: day - 12 }, { 1: day - 11 }], dateOrder);
  t.strictSame((await columnOf(['02/01/2024', '02/13/2024'])).rows, [{ 1: day - 12 }, { 1: day }]);
});

t.test('Parquet reads as the same table in CSV does', async (t) => {
  const options = { label: 'thrives' };
  const { rows } = await load(cluster, text(SHOPS), options);
  t.equal(rows.length, 10);
  for (const name of ['snappy', 'gzip', 'zstd'])
    t.strictSame((await load(cluster, fixture(`${name}.parquet`), options)).rows, rows, name);
  t.match(await load(cluster, fixture('snappy.parquet'), options, { shardBytes: 1 }), { rows, shards: 3 });
  const nested = fixture('nested.parquet');
  await t.rejects(load(cluster, nested, options), { message: /column "tags" holds lists.*--ignore/ });
  t.strictSame((await load(cluster, nested, { ...options, ignore: ['tags'] })).rows, rows);
  const bytes = readFileSync(fixture('zstd.parquet'));
  await t.rejects(load(cluster, text(bytes.subarray(0, -9)), options), {
    name: 'InputError',
    message: /cut short/,
  });
  await t.rejects(load(cluster, text(Buffer.from(bytes).fill(255, 20, 60)), options), {
    name: 'InputError',
    message: /cannot be decoded/,
  });
});

t.test('clouds and pairs come from Parquet too', async (t) => {
  const [file, ignore] = [fixture('snappy.parquet'), ['town', 'area', 'rent', 'late', 'opened', 'thrives']];
  const staff = [3, 1, 7, 2, 4, 5, 9, 2, 1, 3].map((count) => [count]);
  const digestOf = async (source, options) =>
    (await transport(cluster, source, staff, options)).summary.digest;
  t.equal(await digestOf(file, { ignore }), await digestOf(staff));
  await t.rejects(train(cluster, file, { loss: 'bpr' }), {
    message: /parquet, row 5: a row needs a user and an item/,
  });
});

t.test('an array is a table with no header, in either order', async (t) => {
  const { rows } = await load(cluster, text(SHOPS), {
    label: 'thrives',
    ignore: ['town', 'rent', 'late', 'opened'],
  });
  for (const name of ['rows.npy', 'columns.npy'])
    t.strictSame((await load(cluster, fixture(name), { label: '3' }, { shardBytes: 100 })).rows, rows, name);
});

t.test('a label that is made categorical may have as many classes as any other', async (t) => {
  const content = `x,y\n${Array.from({ length: 1500 }, (_, i) => `1,${i}`).join('\n')}`;
  t.equal((await load(cluster, text(content), { categorical: ['y'] })).table.label.classes.length, 1500);
});
