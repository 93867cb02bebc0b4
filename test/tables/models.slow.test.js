/** Models of tables: training, predicting by column name, and keeping the encoding. */
import { readFileSync } from 'node:fs';
import t from 'tap';
import { evaluate, loadModel, resume, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, needsRealData, realData, scratch, tableT } from '../support/data.js';
import { clusterFor, exported, fit, noticeBoard, predictions } from '../support/training.js';
import { fixture, SHOPS, text } from './support.js';

const cluster = await clusterFor(t);
const { write, path } = scratch(t);
const WEIGHTED = 'x,y,n / 0,yes,1 / 0,no,3 / 1,yes,3 / 1,no,1 / 500,no,0';
const SHOP = { label: 'thrives', l2: 0.1 };
const { model, summary } = await train(cluster, text(SHOPS), { ...SHOP, output: path('shops') });

t.test('a column of weights counts as repeated rows', async (t) => {
  const { w, b } = await fit(cluster, lines(WEIGHTED), { label: 'y', weight: 'n', l2: 0, grid: '3x2' });
  near(t, [...w, b], [2.197225, -1.098612], 1e-5);
  await t.rejects(train(cluster, lines(`${WEIGHTED} / 1,no,-1`), { label: 'y', weight: 'n' }), {
    name: 'InputError',
    message: /^data:7: in column "n", "-1" is a negative weight/,
  });
});

t.test('class weights go by text label', async (t) => {
  const { b } = await fit(cluster, lines('y / yes / no'), { label: 'y', classWeights: { yes: 3 } });
  near(t, [b], [Math.log(3)], 1e-5);
  await t.rejects(train(cluster, lines('y / yes / no'), { label: 'y', loss: 'squared' }), {
    message: /are text: no, yes/,
  });
});

t.test('a job with weights resumes to the same bits', async (t) => {
  const [data, store] = [write('weighted', WEIGHTED.split(' / ')), path('store')];
  const options = { label: 'y', weight: 'n', l2: 0.1, solver: 'lbfgs' };
  const stop = new AbortController();
  const onEvent = ({ event }) => event === 'checkpoint' && stop.abort();
  const first = await train(cluster, data, {
    ...options,
    store,
    checkpointEvery: 1,
    signal: stop.signal,
    onEvent,
  });
  t.equal(first.summary.reason, 'interrupted');
  t.equal(
    (await resume(cluster, store)).summary.digest,
    (await train(cluster, data, options)).summary.digest,
  );
});

t.test(
  'predictions take the columns in any order and format, and agree with the model to the bit',
  async (t) => {
    const [names, ...rows] = SHOPS.trim()
      .split('\n')
      .map((line) => line.split(','));
    const loaded = await loadModel(path('shops'));
    const expected = rows.map((row) =>
      loaded.predict(Object.fromEntries(names.map((name, k) => [name, row[k]]))),
    );
    t.same(new Set(expected.map(({ label }) => label)), new Set(['yes', 'no']));
    const forms = {
      reversed: lines([names, ...rows].map((row) => row.toReversed().join('\t'))),
      'no label': lines([names, ...rows].map((row) => row.slice(0, -1).join())),
      'empty labels': text(SHOPS.replace(/,(yes|no)$/gm, ',')),
      'no header': lines(rows.map((row) => row.slice(0, -1).join())),
      Parquet: fixture('zstd.parquet'),
    };
    for (const [form, data] of Object.entries(forms))
      t.strictSame(await predictions(cluster, model, data), expected, form);
    const typed = {
      town: 'Århus',
      staff: 7n,
      area: null,
      rent: 2310.75,
      late: true,
      opened: new Date('2016-06-30'),
    };
    t.strictSame(loaded.predict(typed), expected[2]);
    const right = expected.filter(({ label }, i) => label === rows[i][6]).length;
    t.match(await evaluate(cluster, model, forms.reversed), { rows: 10, accuracy: right / 10 });
    await t.rejects(evaluate(cluster, model, forms['no label']), { message: /has no column "thrives"/ });
  },
);

t.test('what a model has not seen is noted, and what it lacks is refused', async (t) => {
  const { notices, onEvent } = noticeBoard();
  const other = SHOPS.replaceAll('Cork', 'Oslo').replace('thrives', 'remark');
  t.equal((await predictions(cluster, model, text(other), { onEvent })).length, 10);
  t.match(notices.join('\n'), /left out: remark[^]*not seen.*town \(3, such as "Oslo"\)/);
  const message = /has no column "staff"; did you mean "staf"\?/;
  await t.rejects(predictions(cluster, model, text(SHOPS.replace('staff', 'staf'))), { message });
  t.throws(() => model.predict({ town: 'Bonn', staf: 1 }), { name: 'InputError', message });
  await t.rejects(predictions(cluster, model, lines(tableT())), {
    message: /is LIBSVM text, and the model's/,
  });
});

t.test('with no header, a first row that lacks its numbers is still a row', async (t) => {
  const trained = await train(cluster, lines('a,c,1,0 / b,d,2,1'), { label: '4' });
  t.equal((await predictions(cluster, trained.model, lines('a,c,NA / b,d,2'))).length, 2);
});

t.test('any text can name a column or a class', async (t) => {
  const trained = await train(cluster, lines('__proto__,y / constructor,__proto__ / b,toString'), {
    label: 'y',
  });
  t.equal(trained.model.predict(JSON.parse('{"__proto__":"constructor"}')).label, '__proto__');
});

t.test('a warm start matches features by name, and validation rows take the same encoding', async (t) => {
  const reversed = lines(
    SHOPS.trim()
      .split('\n')
      .map((line) => line.split(',').reverse().join()),
  );
  const warm = await train(cluster, reversed, {
    ...SHOP,
    init: model,
    maxIterations: 0,
    validation: fixture('gzip.parquet'),
  });
  const { logLoss } = await evaluate(cluster, model, reversed);
  near(t, [warm.summary.objective, warm.summary.validationLoss], [summary.objective, logLoss], 1e-9);
});

t.test('a plain model is format 1, and a stored one of format 2 still predicts', async (t) => {
  await train(cluster, lines(tableT()), { output: path('plain'), maxIterations: 0 });
  t.same(
    ['plain', 'shops'].map((name) => readFileSync(path(name)).readUInt32LE(8)),
    [1, 3],
  );
  const stored = await loadModel(fixture('../models/format-2-table.model'));
  const { classes, features, intercept, weights } = await exported(stored);
  t.same(
    [classes, stored.classes],
    [
      ['no', 'yes'],
      ['no', 'yes'],
    ],
  );
  const weight = (name) => weights[features.indexOf(name)][0];
  const score =
    intercept[0] +
    weight('town=Cork') +
    2 * weight('staff') +
    (368.125 / 9) * weight('area') +
    weight('area (missing)') +
    weight('late=True');
  near(t, stored.predict({ town: 'Cork', staff: 2, area: null, late: true }).scores, [score], 1e-12);
});

t.test('held-out rows of real tables', needsRealData, async (t) => {
  // Titanic's column "alive" is its label in other words.
  for (const [file, options, least] of [
    ['penguins.csv', { label: 'species' }, 0.96],
    ['titanic.csv', { label: 'survived', ignore: ['alive'] }, 0.78],
  ]) {
    const [header, ...rows] = readFileSync(realData(file), 'utf8').trim().split('\n');
    const part = (isHeld) => lines([header, ...rows.filter((_, i) => (i % 4 === 0) === isHeld)]);
    const { accuracy } = await evaluate(
      cluster,
      (await train(cluster, part(false), options)).model,
      part(true),
    );
    t.ok(accuracy >= least, `${file}: ${accuracy}`);
  }
});

t.test("Longley's intercept has the digits that NIST certifies", needsRealData, async (t) => {
  const options = { label: 'TOTEMP', ignore: ['Obs'], loss: 'squared', l2: 0 };
  const { b, summary } = await fit(cluster, realData('longley.csv'), options);
  near(t, [b / -3482258.634596, summary.objective / 26138.25173], [1, 1], 1e-8);
});

t.test("Engel's median line", needsRealData, async (t) => {
  const { summary } = await fit(cluster, realData('engel.csv'), {
    label: 'foodexp',
    loss: 'quantile',
    l2: 0,
  });
  near(t, [summary.objective / 37.36155882], [1], 1e-4);
});
