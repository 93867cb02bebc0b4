import t from 'tap';
import { JobError, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, synthetic, tableT } from '../support/data.js';
import { clusterFor, dense, dot, fit, parsed, predictions, sum } from '../support/training.js';

const cluster = await clusterFor(t);
const T = { w: 2.197225, b: -1.098612, objective: 0.562335 };

for (const lineSearch of ['wolfe', 'backtracking']) {
  const fitted = (rows, options) => fit(cluster, lines(rows), { lineSearch, ...options });

  for (const [name, x, w] of [
    ['x', (x) => x, T.w],
    ['1000 + 0.01x', (x) => 1000 + 0.01 * x, 219.7225],
    ['1e-6 x', (x) => 1e-6 * x, 1e6 * T.w],
    ['1e100 x', (x) => 1e100 * x, 1e-100 * T.w],
  ]) {
    t.test(`T on ${name}, by ${lineSearch}`, async (t) => {
      const found = await fitted(tableT({ x }), { l2: 0 });
      t.ok(found.summary.converged);
      near(t, [found.summary.objective, found.w[0] / w], [T.objective, 1], 2e-6);
      near(t, found.model.predict({ 1: x(0) }).scores, [T.b], 1e-5);
    });
  }

  t.test(`a huge penalty spares the intercept, by ${lineSearch}`, async (t) => {
    const { b, summary } = await fitted('1 1:1 / 1 1:2 / 0 1:3 / 1 1:4 / 1 1:5', { l2: 1e6 });
    t.ok(summary.converged);
    near(t, b, Math.log(4), 1e-5);
  });

  for (const rows of ['1 1:2e-190 / 0 1:0', '1 1:4e130 / 0 1:-1', '1 1:4e200 / 0 1:-1', '1 1:1 / 0 1:-1']) {
    t.test(`${rows} gives a finite model or a named error, by ${lineSearch}`, async (t) => {
      for (const l2 of [0, undefined]) {
        const found = await fitted(rows, { l2 }).catch((error) => error);
        if (found instanceof JobError) t.match(found.message, /^numerical error/);
        else t.ok([...found.w, found.b, found.summary.objective].every(Number.isFinite));
      }
    });
  }
}

for (const [name, rows, classes, options] of [
  ['as it is', tableT(), [0, 1]],
  ['reversed', tableT().reverse(), [0, 1]],
  ['labelled −1 and +1', tableT({ label: (y) => (y ? '+1' : '-1') }), [-1, 1]],
  ['labelled 2 and 4', tableT({ label: (y) => 2 + 2 * y }), [2, 4]],
  ['on a grid of mostly empty cells', tableT(), [0, 1], { grid: '20x3' }],
  ['with the penalty given as C', tableT(), [0, 1], { l2: undefined, c: 1.25 }],
]) {
  t.test(`T with l2 = 0.1, ${name}`, async (t) => {
    const { w, b, model } = await fit(cluster, lines(rows), { l2: 0.1, ...options });
    near(t, [...w, b], [0.772876, -0.386438], 2e-6);
    t.strictSame(
      (await predictions(cluster, model, lines('0 1:0 / 0 1:1'))).map(({ label }) => label),
      classes,
    );
  });
}

t.test('the loss is chosen from the labels, with a notice', async (t) => {
  const classes = await fit(cluster, lines(tableT()));
  t.match([classes.summary.loss, classes.notices], ['logistic', [/logistic/]]);
  const measurements = await fit(cluster, lines('2 / 4 / 5.5 / 9 / 300'));
  t.match([measurements.summary.loss, measurements.notices], ['squared', [/squared/]]);
  t.ok(measurements.summary.converged);
  near(t, [measurements.b, ...measurements.w], [64.1], 1e-12, 'with no features, the model is the mean');
});

t.test('a loss for two classes refuses one, and measurements', async (t) => {
  await t.rejects(train(cluster, lines('1 1:1 / 1 1:2')), { name: 'InputError', message: /only one class/ });
  await t.rejects(
    train(cluster, lines('1 1:1 / 2.5 1:2 / 3 1:1'), { loss: 'logistic' }),
    /takes classes.* 3 /,
  );
});

t.test('squared hinge on T has the least-squares solution, since no margin reaches 1', async (t) => {
  const { w, b, summary } = await fit(cluster, lines(tableT()), { loss: 'squared-hinge', l2: 0 });
  near(t, [...w, b, summary.objective], [1, -0.5, 0.75], 1e-6);
});

t.test('labels with a huge mean lose no accuracy', async (t) => {
  const rows = [0, 1, 2, 3].map((x) => `${1e9 + 2 * x + (x % 3 ? 1 : -1)} 1:${x}`);
  const { w, summary } = await fit(cluster, lines(rows), { loss: 'squared', l2: 0 });
  t.ok(summary.converged);
  near(t, [...w, summary.objective], [2, 0.5], 1e-6);
});

/** Gauss–Jordan elimination on an augmented, positive definite matrix. */
function solved(matrix) {
  for (const [i, pivot] of matrix.entries()) {
    for (const row of matrix.filter((other) => other !== pivot)) {
      const factor = row[i] / pivot[i];
      pivot.forEach((value, j) => (row[j] -= factor * value));
    }
  }
  return matrix.map((row, i) => row.at(-1) / row[i]);
}

for (const intercept of [true, false]) {
  t.test(`ridge ${intercept ? 'with' : 'without'} an intercept solves the normal equations`, async (t) => {
    const [features, l2] = [8, 0.05];
    const text = synthetic({ rows: 120, features, perRow: 4, regression: true });
    const rows = parsed(text).map(({ y, row }) => [...dense(row, features), ...(intercept ? [1] : []), y]);
    const columns = rows[0].map((_, j) => rows.map((row) => row[j]));
    const entry = (i, j) => dot(columns[i], columns[j]) / rows.length + (i === j && i < features ? l2 : 0);
    const expected = solved(columns.slice(1).map((_, i) => columns.map((_, j) => entry(i, j))));
    const options = { loss: 'squared', l2, intercept, tolerance: 1e-11, grid: '3x2' };
    const { w, b } = await fit(cluster, lines(text), options);
    near(t, [...w, b], intercept ? expected : [...expected, 0], 1e-9);
  });

  t.test(`standardize ${intercept ? 'with' : 'without'} an intercept equals standardised data`, async (t) => {
    const rows = parsed(synthetic({ rows: 150, features: 6, perRow: 4 }));
    const columns = [1, 2, 3, 4, 5, 6].map((j) => rows.map(({ row }) => (row[j] ?? 0) * 10 ** (j - 3)));
    const means = columns.map((column) => sum(column) / rows.length);
    const deviations = columns.map((column, j) =>
      Math.sqrt(dot(column, column) / rows.length - means[j] ** 2),
    );
    const dataWith = (change, extra) =>
      lines(
        rows.map(({ y }, i) => [y, ...columns.map((x, j) => `${j + 1}:${change(x[i], j)}`), extra].join(' ')),
      );
    const options = { l2: 0.1, intercept, tolerance: 1e-11, grid: '3x2' };
    const standardised = dataWith((x, j) => (x - (intercept ? means[j] : 0)) / deviations[j], '');
    const plain = await fit(cluster, standardised, options);
    const { w, b, summary, notices } = await fit(
      cluster,
      dataWith((x) => x, '7:0.1'),
      { ...options, standardize: true },
    );
    const expected = plain.w.map((weight, j) => weight / deviations[j]);
    near(t, summary.objective, plain.summary.objective, 1e-12);
    near(t, [...w.slice(0, 6), b], [...expected, intercept ? plain.b - dot(expected, means) : 0], 1e-8);
    t.equal(w[6], 0, 'a constant column gets no weight');
    t.equal(
      /feature 7 is constant/.test(notices.join()),
      !intercept,
      'with a warning, if no intercept makes up for it',
    );
  });
}

for (const loss of ['logistic', 'squared-hinge', 'squared']) {
  t.test(`${loss}: other settings of the solver reach the same optimum`, async (t) => {
    const data = lines(synthetic({ rows: 400, features: 30, perRow: 6, regression: loss === 'squared' }));
    const usual = await fit(cluster, data, { loss });
    for (const options of [{ precision: 'f32' }, { lineSearch: 'backtracking' }, { pairs: 2 }]) {
      const { summary, w } = await fit(cluster, data, { loss, ...options });
      t.ok(summary.converged, JSON.stringify(options));
      near(t, summary.objective / usual.summary.objective, 1, 1e-6);
      if (options.precision) t.strictSame(w.map(Math.fround), w, 'the weights are 32-bit');
    }
  });
}
