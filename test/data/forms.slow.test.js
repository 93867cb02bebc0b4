/** Every form that a table may come in gives the same model. */
import { mkdirSync } from 'node:fs';
import * as flechette from '@uwdata/flechette';
import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import t from 'tap';
import writeWorkbook from 'write-excel-file/node';
import { evaluate, resume, train, transport } from '#src/index';
import { lines, scratch } from '../support/data.js';
import { jsonFrom, thalweg } from '../support/processes.js';
import { clusterFor, predictions } from '../support/training.js';
import { fixture, load, text } from '../tables/support.js';
import { npy } from '../transport/support.js';

const cluster = await clusterFor(t);
const { path, write } = scratch(t);
const FIT = { loss: 'squared', l2: 0.1, maxIterations: 3 };
const digestOf = async (data, options) => (await train(cluster, data, { ...FIT, ...options })).summary.digest;

const VALUES = {
  DOUBLE: fc.oneof(
    fc.double({ min: -1e9, max: 1e9, noNaN: true }),
    fc.integer({ min: -300, max: 300 }).map((n) => n / 4),
  ),
  INT32: fc.integer({ min: 0, max: 300 }),
  BOOLEAN: fc.boolean(),
  STRING: fc.constantFrom(
    'a',
    'NA',
    'b, "c"',
    'two\nlines',
    'é',
    'e\u0301',
    ' padded ',
    'Words, words and more words',
  ),
  TIMESTAMP: fc.date({ min: new Date('1960-01-01'), max: new Date('2040-01-01'), noInvalidDate: true }),
};

const tables = fc
  .array(fc.constantFrom(...Object.keys(VALUES)), { minLength: 1, maxLength: 5 })
  .chain((own) => {
    const row = fc.tuple(...own.map((type) => fc.option(VALUES[type], { freq: 6 })), VALUES.DOUBLE);
    const names = [...own.map((_, k) => `c${k}`), 'y'];
    return fc
      .array(row, { minLength: 6, maxLength: 40 })
      .map((rows) => ({ names, types: [...own, 'DOUBLE'], rows }));
  });

const objectsOf = ({ names, rows }) =>
  rows.map((row) => Object.fromEntries(names.map((name, k) => [name, row[k]])));
const field = (value) =>
  typeof value === 'string' ? `"${value.replaceAll('"', '""')}"` : (value?.toISOString?.() ?? value);

const FILES = {
  CSV: ({ names, rows }) => lines([names, ...rows.map((row) => row.map(field))].map(String)),
  'JSON Lines': (table) => lines(objectsOf(table).map((row) => JSON.stringify(row))),
  Parquet({ names, types, rows }) {
    const columnData = names.map((name, k) => ({ name, type: types[k], data: rows.map((row) => row[k]) }));
    return text(parquetWriteBuffer({ columnData, rowGroupSize: 5 }));
  },
};

t.test('CSV, Parquet, JSON Lines, rows and arrays, in any shards, give one digest', async (t) => {
  let [runs, mostShards] = [0, 0];
  const property = fc.asyncProperty(
    tables,
    fc.integer({ min: 1, max: 400 }),
    fc.nat(),
    async (table, shardBytes, seed) => {
      const { rows } = table;
      const cut = 1 + (seed % (rows.length - 1));
      const makers = Object.values(FILES);
      const parts = [rows.slice(0, cut), rows.slice(cut)].map((own, k) =>
        makers[(seed + k) % 3]({ ...table, rows: own }),
      );
      const forms = [
        ...makers.map((make) => make(table)),
        parts,
        { rows: objectsOf(table) },
        { x: rows.map((row) => row.slice(0, -1)), y: rows.map((row) => row.at(-1)) },
      ];
      const [digest, { rows: encoded }] = [await digestOf(forms[0]), await load(cluster, forms[0])];
      for (const data of forms) {
        t.equal(await digestOf(data), digest);
        const split = await load(cluster, data, {}, { shardBytes });
        t.strictSame(split.rows, encoded);
        mostShards = Math.max(mostShards, split.shards);
      }
      runs++;
    },
  );
  await fc.assert(property, { seed: 14, numRuns: 12 });
  t.ok(runs === 12 && mostShards > 8, `${runs} tables, in up to ${mostShards} shards`);
});

const NUMBERS = Array.from({ length: 70_000 }, (_, i) => [(i % 13) / 4, (i * 7) % 11, i % 5]);
const [X, Y] = [NUMBERS.map((row) => row.slice(0, 2)), NUMBERS.map((row) => row[2])];
const [ARRAYS, SMALL] = [
  await digestOf(lines(['a,b,y', ...NUMBERS.map(String)])),
  { x: X.slice(0, 9), y: Y.slice(0, 9) },
];

t.test('arrays of any type, and any iterable', async (t) => {
  async function* arriving() {
    for (const [a, b, y] of NUMBERS) yield { a, b, y };
  }
  const forms = {
    lists: { x: X, y: Y },
    'typed rows': { x: X.map((row) => Float32Array.from(row)), y: Int32Array.from(Y) },
    flat: { x: Float64Array.from(X.flat()), y: BigInt64Array.from(Y, BigInt) },
    'an async iterable': { rows: arriving() },
    'a set of maps': { rows: new Set(NUMBERS.map(([a, b, y]) => new Map(Object.entries({ a, b, y })))) },
  };
  for (const [form, data] of Object.entries(forms)) t.equal(await digestOf(data), ARRAYS, form);
  t.equal(await digestOf({ rows: NUMBERS }, { label: '3' }), ARRAYS, 'rows that are lists');

  const { model } = await train(cluster, SMALL, FIT);
  const expected = SMALL.x.map((row) => model.predict(row));
  for (const data of [SMALL, { x: SMALL.x }, { x: Float32Array.from(SMALL.x.flat()) }])
    t.strictSame(await predictions(cluster, model, data), expected);
  t.equal((await evaluate(cluster, model, SMALL)).rows, 9);
  await t.rejects(evaluate(cluster, model, { x: SMALL.x.map(([a]) => [a]), y: SMALL.y }), {
    message: /have 1 values, and the model takes 2/,
  });
  const cloud = { rows: SMALL.x.map(([a, b]) => ({ a, b })) };
  t.equal(
    (await transport(cluster, cloud, SMALL.x)).summary.digest,
    (await transport(cluster, SMALL.x, SMALL.x)).summary.digest,
  );
});

t.test('a key may first appear in any row', async (t) => {
  const rows = [...NUMBERS.map(([a, , y]) => ({ y, a })), { y: 1, late: 'b', tags: [1] }];
  const options = { label: 'y', ignore: ['tags'] };
  const expected = await digestOf(lines(['a,late,y', ...rows.map(({ a, late, y }) => [a, late, y].join())]));
  for (const data of [{ rows }, lines(rows.map((row) => JSON.stringify(row)))]) {
    t.equal(await digestOf(data, options), expected);
    await t.rejects(digestOf(data, { label: 'y' }), { message: /[: ]70001: column "tags" holds lists/ });
  }
});

t.test('or in any part, or in no row to predict', async (t) => {
  const rows = ['{"a":1,"y":1}', '{"a":2,"y":0}', '{"b":"u","y":3}', '{"b":"v","y":2}'];
  const { model, summary } = await train(cluster, [lines(rows.slice(0, 2)), lines(rows.slice(2))], {
    ...FIT,
    label: 'y',
  });
  t.equal(summary.digest, await digestOf(lines(rows), { label: 'y' }));
  for (const data of [lines('{"a":1}'), { rows: [{ a: 1 }] }])
    t.strictSame(await predictions(cluster, model, data), [
      model.predict(
        new Map([
          ['a', 1],
          ['b', null],
        ]),
      ),
    ]);
});

t.test('Arrow tables, by their types', async (t) => {
  const csv = lines(
    'n,town,day,wait,y / 1.5,Cork,2024-02-13,0:30,1 / ,Bonn,2024-02-14T06:00,1:45,2 / 3,Cork,,26:00:00,4',
  );
  const days = [Date.UTC(2024, 1, 13), Date.UTC(2024, 1, 14, 6), null];
  const made = flechette.tableFromArrays(
    {
      n: [1.5, null, 3],
      town: ['Cork', 'Bonn', 'Cork'],
      day: days,
      wait: [1800e3, 6300e3, 93_600e3],
      y: [1, 2, 4],
    },
    {
      types: {
        n: flechette.decimal(9, 2),
        day: flechette.timestamp(2),
        wait: flechette.duration(1),
        y: flechette.int64(),
      },
    },
  );
  const { rows } = await load(cluster, csv);
  for (const table of [made, arrow.tableFromIPC(flechette.tableToIPC(made))])
    t.strictSame((await load(cluster, table)).rows, rows);
});

t.test('anything else is refused, with the forms', async (t) => {
  const cells = [{ a: 1, y: 0 }];
  for (const data of [
    cells,
    [[1, 2]],
    7,
    null,
    undefined,
    {},
    { rows: 3 },
    { rows: [1] },
    { x: 'a' },
    { x: cells, y: [1] },
    Buffer.from('a'),
    [{ rows: cells }, 'a.csv'],
  ])
    await t.rejects(
      train(cluster, data),
      { name: 'InputError', message: /\{ rows: .*\n.*\{ x: / },
      JSON.stringify(data),
    );
  for (const [data, message] of [
    [{ x: [[1], [2]], y: [1] }, /x has 2 rows, and y has 1 labels/],
    [{ x: [[1], [2, 3]], y: [1, 0] }, /row 2 of x is not a list of 1 values/],
    [{ x: new Float64Array(5), y: [1, 0] }, /5 numbers, which do not make 2 equal rows/],
    [{ x: [[1], [Infinity], [2]], y: [1, 0, 1] }, /row 2: .*not a finite number/],
    [{ x: [[1], [2]] }, /name the column to predict/],
    [{ ...SMALL, weights: SMALL.y }, /no weights beside x and y.*rowWeights/],
    [{ x: [], y: [] }, /has no rows/],
    [{ rows: [] }, /has no rows/],
  ])
    await t.rejects(train(cluster, data), { name: 'InputError', message }, message.source);
});

t.test('JSON Lines', async (t) => {
  const { table, rows } = await load(
    cluster,
    text('\ufeff# saved today\r\n{"b":NaN,"2020":1,"y":1}\r\n\r\n{"2020":2,"b":4,"y":"0"}'),
  );
  t.strictSame(
    [table.names, rows],
    [
      ['b', '2020', 'y'],
      [
        [1, { 1: 4, 2: 1, 3: 1 }],
        [0, { 1: 4, 3: 2 }],
      ],
    ],
  );
  for (const [line, message] of [
    ['{"x":1,', /^t:3: .*not valid JSON/],
    ['[1,0]', /^t:3: .*not an object/],
    ['{"x":-Infinity,"y":1}', /^t:3: .*not a finite number/],
  ])
    await t.rejects(load(cluster, text(`{"x":1,"y":0}\n{"x":2,"y":1}\n${line}\n`), {}, { shardBytes: 5 }), {
      message,
    });
});

t.test('.xlsx', async (t) => {
  const [day, clock] = [
    (iso) => ({ value: new Date(iso), format: 'yyyy-mm-dd' }),
    (value) => ({ value, format: 'h:mm' }),
  ];
  const shops = [
    ['Shops in 2024'],
    ['town', 'size', 'opened', 'at', 'y'],
    ['NA', 1.5, day('2024-02-13'), clock(9.5 / 24), true],
    ['Bad "Ems", 2', null, day('2024-02-14'), clock(0.75), false],
    ['NA', 4, day('2024-03-01'), { value: 63 / 24, format: '[h]:mm:ss' }, false],
  ];
  const book = text(
    await writeWorkbook([
      { sheet: 'shops', data: shops },
      {
        sheet: 'more',
        data: [
          ['x', 'y'],
          [1, 2],
        ],
      },
    ]).toBuffer(),
  );
  const csv =
    'town,size,opened,at,y / "NA",1.5,2024-02-13,9:30,true / "Bad ""Ems"", 2",,2024-02-14,18:00,false / "NA",4,2024-03-01,63:00:00,false';
  const { rows, notices } = await load(cluster, book);
  t.strictSame(rows, (await load(cluster, lines(csv))).rows);
  t.match(
    await jsonFrom(thalweg(t, ['train', write('book', book.bytes), '--json'])),
    { rows: 3 },
    'by the command too',
  );
  t.match(notices.join(), /only the sheet "shops" is read, and not more/);
  t.strictSame((await load(cluster, book, { sheet: 'more' })).rows, [[2, { 1: 1 }]]);
  await t.rejects(load(cluster, book, { sheet: '--help' }), {
    message: 't has no sheet "--help"; its sheets are shops, more',
  });
  await t.rejects(load(cluster, text(book.bytes.subarray(0, 900))), {
    name: 'InputError',
    message: /\.xlsx workbook that is damaged/,
  });
});

t.test('labels in a file of their own', async (t) => {
  const x = write('x.npy', npy(X));
  const forms = {
    '.npy': write('y.npy', npy(Y, 'i8', { shape: `${Y.length},` })),
    lines: write('y.txt', Y.map(String)),
    "a data frame's column": write('y.csv', [',target', ...Y.map((y, i) => `${i},${y}`)]),
  };
  for (const [form, labels] of Object.entries(forms)) t.equal(await digestOf(x, { labels }), ARRAYS, form);

  const [few, words] = [text(npy(SMALL.x)), SMALL.y.map((y) => (y > 1 ? 'very good' : 'bad'))];
  for (const labels of [
    lines(words),
    lines(['verdict', ...words]),
    lines(['n,verdict', ...words.map((word) => `1,${word}`)]),
  ]) {
    const options = labels.bytes.includes(',') ? { label: 'verdict' } : {};
    const { model } = await train(cluster, few, {
      ...options,
      labels,
      validation: few,
      validationLabels: lines(words),
    });
    t.strictSame(model.classes, ['bad', 'very good']);
    t.equal((await evaluate(cluster, model, few, { labels: lines(words) })).rows, 9);
    await t.rejects(evaluate(cluster, model, few), { message: /give --labels/ });
  }
  t.equal(
    (await train(cluster, few, { labels: lines(words.with(2, '')) })).summary.rows,
    8,
    'a blank line is no label',
  );
  await t.rejects(train(cluster, few, { labels: lines([...SMALL.y, 1], 'y') }), {
    message: /^y has 10 labels, and t has 9 rows/,
  });
  await t.rejects(train(cluster, SMALL, { labels: lines(words) }), { message: /labels are given twice/ });
  await t.rejects(train(cluster, lines('1 1:2'), { labels: lines('1') }), {
    message: /LIBSVM text, and labels is an option/,
  });

  const [store, stop] = [path('store'), new AbortController()];
  mkdirSync(store);
  const options = { ...FIT, solver: 'gd', step: 0.01, tolerance: 0, labels: forms.lines };
  const onEvent = ({ event }) => event === 'checkpoint' && stop.abort();
  await train(cluster, x, {
    ...options,
    maxIterations: 30,
    store,
    checkpointEvery: 1,
    signal: stop.signal,
    onEvent,
  });
  write('y.txt', Y.with(5, 3).map(String));
  await t.rejects(resume(cluster, store), { message: /has changed/ });
  write('y.txt', Y.map(String));
  t.equal(
    (await resume(cluster, store)).summary.digest,
    await digestOf(x, { ...options, maxIterations: 30 }),
  );
});

t.test('two Parquet columns of one name are both read', async (t) => {
  const { table, rows } = await load(cluster, fixture('twins.parquet'), { label: 'y' });
  t.same(
    [table.names, rows[1]],
    [
      ['x', 'x_2', 'y'],
      [62, { 1: 2, 2: 30 }],
    ],
  );
});

t.test('text that shows its encoding only far from its start', async (t) => {
  const content = `town,y\n${'Cork,1\n'.repeat(200_000)}Århus,0\n`;
  const { table, notices } = await load(cluster, write('late.csv', Buffer.from(content, 'latin1')));
  t.strictSame(table.columns[0].levels, ['Cork', 'Århus']);
  t.match(notices.join(), /late.csv:200002: .*Windows-1252/);
});
