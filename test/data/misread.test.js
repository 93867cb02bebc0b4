/** Inputs that are easy to misread, with their right answers. Those of pairs are in pairs.test.js. */
import { mkdirSync } from 'node:fs';
import t from 'tap';
import { evaluate, exportModel, inspect, train, transport } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, scratch, seeded } from '../support/data.js';
import { clusterFor, collect, fit, noticeBoard, predictions } from '../support/training.js';
import { fixture, load, text } from '../tables/support.js';

const cluster = await clusterFor(t);
const { path, write } = scratch(t);
const labelsOf = async (...args) => (await predictions(cluster, ...args)).map(({ label }) => label);
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const columnOf = async (values, options) => {
  const { table, rows } = await load(cluster, lines(['x,y', ...values.map((value, i) => `${value},${i}`)]), {
    label: 'y',
    ...options,
  });
  return { ...table.columns[0], values: rows.map(([, row]) => row[1] ?? 0) };
};

t.test('every category has a weight of its own, however many there are', async (t) => {
  const random = seeded(1);
  const effects = times(70_001, () => Math.round(20 * random()) - 10.5);
  const data = lines(['shop,sales', ...times(2 * effects.length, (i) => `s${i >> 1},${effects[i >> 1]}`)]);
  const { model, b } = await fit(cluster, data, { label: 'sales', loss: 'squared', l2: 1e-12 });
  t.ok((await evaluate(cluster, model, data)).rmse < 1e-3);
  t.equal(model.predict({ shop: 'new' }).label, b, 'an unseen one counts as zero');
});

t.test('inspect shows words', async (t) => {
  const reviews = times(40, (i) => `Film ${i} was ${i % 2 ? 'GREAT' : 'dull'},${i % 2}`);
  const { model } = await train(cluster, lines(['review,label', ...reviews]));
  const { largestWeights } = await inspect(model, { top: 2 });
  t.same(new Set(largestWeights.map(({ feature }) => feature)), new Set(['review:great', 'review:dull']));
});

t.test('bare numbers are not mixed with thousands and millions', async (t) => {
  for (const values of ['120 450 1.2k 15k', '120 1.2k 450', '5 $1.2M $3M', '512 2GB 4GB', '$120 $1.2k'])
    await t.rejects(
      columnOf(values.split(' ')),
      { message: /^data:\d: in column "x".*write them alike/ },
      values,
    );
  await t.rejects(columnOf(['120', '1.2 million', '3 million']), { message: /write them alike/ });
  for (const written of ['1.2k', '12%'])
    await t.rejects(train(cluster, { rows: [120, written, written].map((x, y) => ({ x, y })) }), {
      message: /write them alike/,
    });
  t.match(await columnOf(['0', '1.2k', '15k']), { unit: 'k', values: [0, 1.2, 15] });
});

t.test('long whole-number labels stay apart, and are printed as written', async (t) => {
  const [a, b, c] = ['1234567890123456789', '1234567890123456790', '99'];
  const forms = {
    table: (labels) => lines(['x,y', ...labels.map((label) => `v${label.at(-1)}${label.length},${label}`)]),
    LIBSVM: (labels) => lines(labels.map((label) => `${label} ${[a, b, c].indexOf(label) + 1}:1`)),
    'JSON Lines': (labels) => lines(labels.map((label) => `{"x":"v${label}","y":${label}}`)),
    rows: (labels) => ({ rows: labels.map((label) => ({ x: `v${label}`, y: BigInt(label) })) }),
  };
  for (const [form, make] of Object.entries(forms)) {
    for (const classes of [
      [a, b],
      [c, a, b],
    ]) {
      const data = make([...classes, ...classes].reverse());
      const { model } = await train(cluster, data, { l2: 0.01 });
      t.strictSame(model.classes, classes, form);
      t.strictSame(await labelsOf(model, make(classes)), classes);
      t.equal((await evaluate(cluster, model, data)).accuracy, 1);
    }
    t.equal(
      (await train(cluster, make([a, c]), { loss: 'squared' })).model.classes,
      null,
      'unless they are measurements',
    );
  }
  const { model } = await train(cluster, forms.LIBSVM([a, b]));
  await t.rejects(collect(exportModel(model, 'liblinear')), { message: /1234567890123456789/ });
});

t.test('NA is a name where it is text', async (t) => {
  const regions = (na) => lines(['x,region', ...times(9, (i) => `${i % 3},${['EU', na, 'SA'][i % 3]}`)]);
  const classesOf = async (data, options) =>
    (await train(cluster, data, { label: 'region', ...options })).model.classes;
  t.strictSame(await classesOf(regions('"NA"')), ['EU', 'NA', 'SA']);
  t.match(await classesOf(fixture('region-na.parquet'), { label: 'y' }), ['APAC', 'EU', 'NA']);
  t.strictSame(await classesOf(regions('NA'), { notMissing: ['NA'] }), ['EU', 'NA', 'SA']);
  t.strictSame(await classesOf(regions('"NA"'), { missing: ['NA'] }), ['EU', 'SA']);
  t.match((await train(cluster, regions('NA'), { label: 'region' })).summary.warnings, [
    /3 rows with no label.*--not-missing/,
  ]);

  t.match(await columnOf(['"NA"', 'NA', 'EU', '"null"']), { levels: ['EU', 'NA', 'null'], indicator: true });
  t.match(
    await columnOf(['"NA"', '2', '4']),
    { kind: 'number', values: [3, 2, 4] },
    'among numbers it is missing',
  );
  const { model } = await train(cluster, lines('x,y / "NA",1 / EU,0'));
  t.strictSame(
    await predictions(cluster, model, lines('x / NA')),
    [model.predict({ x: 'NA' })],
    'however other data writes it',
  );
  t.equal(model.predict({ x: 'NA' }).label, 1);
});

t.test('times and durations are hours, in any unit or spelling', async (t) => {
  t.match(await columnOf(['09:30', '9:30 PM', '12:15 am', '1 days 02:00:00', '-0:45:00']), {
    kind: 'time',
    values: [9.5, 21.5, 0.25, 26, -0.75],
  });
  t.match(await columnOf(['P1DT1H30M0S', '-PT45M']), { kind: 'time', values: [25.5, -0.75] });
  for (const others of [
    ['59:30', '1:02:10'],
    ['16:10', '32:10'],
  ])
    t.match(await columnOf(others), { kind: 'category' });
  t.match(await columnOf(['09:30', 'closed', '09:30']), { levels: ['09:30', 'closed'] });
  const { model } = await train(cluster, fixture('wait-ns.parquet'), { label: 'y', loss: 'squared', l2: 0 });
  t.strictSame(
    await labelsOf(model, fixture('wait-us.parquet')),
    await labelsOf(model, fixture('wait-ns.parquet')),
  );
  const timed = await fit(cluster, lines('x,y / 1,0:30 / 2,1:00 / 3,1:30'), { l2: 0 });
  near(t, timed.w, [0.5], 1e-6, 'as labels too');
});

t.test('Parquet', async (t) => {
  const { rows } = await load(cluster, fixture('unsigned.parquet'), { label: 'u' });
  t.ok(rows.some(([label]) => label === 3e9));
  await t.rejects(train(cluster, fixture('wrong-checksum.parquet'), { label: 'y' }), {
    name: 'InputError',
    message: /checksum/,
  });
});

t.test('a category is the same in any width of float, and a date in any form', async (t) => {
  const options = { label: 'y', categorical: ['dose'], loss: 'squared' };
  const { model } = await train(cluster, fixture('doses.parquet'), { ...options, ignore: ['x'] });
  const expected = model.predict({ dose: 0.1 });
  t.not(expected.label, model.predict({ dose: 77 }).label);
  t.strictSame(
    await predictions(cluster, model, lines('dose / 0.1 / 0.10 / 0.10000000149011612')),
    times(3, () => expected),
  );
  const days = (await train(cluster, lines('dose,y / 2024-02-13,1 / 2024-02-14,5'), options)).model;
  t.strictSame(days.predict({ dose: new Date('2024-02-13') }), days.predict({ dose: '2024-02-13 00:00:00' }));
  t.not(days.predict({ dose: '13 Feb 2024' }).label, days.predict({ dose: 'x' }).label);
  t.match(await columnOf(times(40, (i) => ['250.1', '250.10', 'V45', 'E8'][i % 4])), {
    levels: ['250.1', '250.10', 'E8', 'V45'],
  });
});

t.test('a table that keeps removed files is refused', async (t) => {
  for (const [name, log, message] of [
    ['delta', '_delta_log/0.json', /Delta Lake/],
    ['hudi', '.hoodie/hoodie.properties', /Hudi/],
    ['iceberg', 'metadata/v1.metadata.json', /Iceberg/],
  ]) {
    mkdirSync(path(`${name}/${log.split('/')[0]}`), { recursive: true });
    for (const file of [log, 'part-0.csv']) write(`${name}/${file}`, 'x,y\n1,0\n2,1\n');
    await t.rejects(train(cluster, path(name)), { name: 'InputError', message });
  }
});

t.test('addresses and single quotes', async (t) => {
  t.match(await columnOf(['192.168.100.200', '10.0.0.1', '192.168.100.200']), {
    levels: ['10.0.0.1', '192.168.100.200'],
  });
  t.match((await load(cluster, lines('ip;x;y / 192.168.100.200;2;1 / 172.116.100.201;3;0'))).table.columns, [
    { kind: 'category' },
    {},
  ]);
  const votes = text("'a'\t'vote'\n'it''s\tso'\t'yes'\n2\t'no'\n'b'\t'no'\n");
  for (const label of ['vote', "'vote'"])
    t.match((await load(cluster, votes, { label })).table, {
      label: { name: 'vote', classes: ['no', 'yes'] },
      columns: [{ levels: ['2', 'b', "it's\tso"] }],
    });
});

t.test('other formats are refused by name', async (t) => {
  for (const [content, message] of [
    ['1 2:7:0.3\n0 1:4:1\n', /^t:1: .*libffm/],
    ['[{"x":1,"y":0}]', /is JSON, and not JSON Lines/],
    ['{\n  "x": [1]\n}', /is JSON, and not JSON Lines/],
    ['ARROW1\0\0', /Arrow or Feather/],
    ['\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1', /\.xls workbook/],
    ['SQLite format 3\0', /SQLite/],
    ['\x80\x04\x95', /pickle/],
    ['<!DOCTYPE html>\n<title>Sign in, please</title>', /HTML/],
    ['version https://git-lfs.github.com/spec/v1\n', /Git LFS/],
  ])
    await t.rejects(
      train(cluster, text(Buffer.from(content, 'latin1'))),
      { name: 'InputError', message },
      message.source,
    );
});

t.test('a row of missing values gets its prediction', async (t) => {
  const { model } = await train(cluster, lines('sentence,y / Great fun,1 / Awful,0 / ,0'));
  for (const empty of ['""', ''])
    t.strictSame(await labelsOf(model, text(`sentence\nGreat fun\n${empty}\nAwful\n\n\n`)), [
      model.predict({ sentence: 'Great fun' }).label,
      0,
      0,
    ]);
  const two = (await train(cluster, lines('a,b,y / 1,2,1 / 2,1,0'))).model;
  for (const content of [
    'a,b\n1,2\n,\n\n2,1\n,\n',
    'a\tb\n1\t2\n\t\n2\t1\n\t\n',
    '{"a":1,"b":2}\n{}\n\n{"a":2}\n{"b":null}',
  ])
    t.equal((await labelsOf(two, text(content))).length, 4, JSON.stringify(content));
});

t.test('an array is never shifted by one', async (t) => {
  const { model } = await train(cluster, lines('1 1:1 2:3 / 0 1:2 2:1'));
  for (const row of [[0.5, 2], Float64Array.of(0.5, 2)])
    t.throws(() => model.predict(row), { name: 'InputError', message: /index 0.*start at 1/ });
  t.strictSame(model.predict([0, 0.5, 2]), model.predict({ 1: 0.5, 2: 2 }));
  const arrays = (
    await train(cluster, {
      x: [
        [1, 3],
        [2, 1],
      ],
      y: [1, 0],
    })
  ).model;
  near(t, arrays.predict([0.5, 2]).scores, model.predict({ 1: 0.5, 2: 2 }).scores, 1e-9);
  for (const row of [[0.5, 2, 7], [0, 0.5, 2], [1]]) {
    t.throws(() => arrays.predict(row), { message: /values, and the model takes 2/ });
    await t.rejects(labelsOf(arrays, { x: [row] }), { message: /values, and the model takes 2/ });
  }
});

t.test("a cloud's column of IDs is no coordinate", async (t) => {
  const points = times(5, (i) => [i % 2, i * i]);
  const run = async (header, id) => {
    const { notices, onEvent } = noticeBoard();
    const cloud = id ? lines([header, ...points.map((point, i) => [id(i), ...point].join())]) : points;
    return { ...(await transport(cluster, cloud, points, { epsilon: 1, onEvent })).summary, notices };
  };
  const { digest } = await run();
  t.match(await run('id,x,y', (i) => i + 1), { digest, warnings: [/IDs are left out: id/] });
  t.match(await run('point_id,x,y', (i) => 900 - 7 * i), { digest });
  await t.rejects(
    run('row,x,y', (i) => i % 2),
    { message: /have 3 coordinates/ },
    "a pixel's row is one",
  );
});
