import t from 'tap';
import { evaluate, train } from '#src/index';
import { shuffled } from '#src/kernels/random';
import { near } from '../support/assertions.js';
import { lines, seeded, synthetic } from '../support/data.js';
import { clusterFor, dense, exported, fit, parsed, sum } from '../support/training.js';
import { apart, foldsOf } from './support.js';

const cluster = await clusterFor(t, { threads: 1 });
const measured = synthetic({ rows: 41, features: 4, perRow: 4, regression: true });
const classed = (classOf) => measured.map((line) => line.replace(/^\S+/, (y) => classOf(Number(y))));
const [two, three] = [classed((y) => (y > 0.3 ? 5 : 2)), classed((y) => (y > 0.4 ? 9 : y > -0.1 ? 4 : 1))];
const EXACT = { tolerance: 1e-8 };

t.test('a shuffle is a permutation, and an even one', async (t) => {
  for (const count of [1, 2, 3, 7, 16, 17, 1000]) {
    const places = Array.from({ length: count }, (_, item) => shuffled(count, 3, count, item));
    t.same(
      places.sort((a, b) => a - b),
      [...places.keys()],
    );
  }
  const counts = new Array(25).fill(0);
  for (let seed = 0; seed < 5000; seed++) counts[5 * shuffled(seed, 0, 5, 0) + shuffled(seed, 0, 5, 1)]++;
  const chiSquared = sum(counts.map((count, i) => (i % 6 ? (count - 250) ** 2 / 250 : count)));
  t.ok(chiSquared < 44, `χ² of ${chiSquared} is under the 99.9th percentile for 19 degrees of freedom`);
});

t.test('folds differ by at most one row, in all and in each class', async (t) => {
  const folds = foldsOf(three, { folds: 4 });
  for (const start of ['', '1 ', '4 ', '9 ']) {
    const sizes = [0, 1, 2, 3].map(
      (k) => apart(three, folds, k)[1].filter((line) => line.startsWith(start)).length,
    );
    t.ok(Math.max(...sizes) - Math.min(...sizes) <= 1, sizes.join());
  }
  t.notSame(foldsOf(three, { folds: 4 }, { seed: 1 }), folds);
});

for (const [text, settings] of [
  [two, { loss: 'logistic', c: 0.5, standardize: true, classWeights: 'balanced', grid: '3x2', seed: 7 }],
  [two, { loss: 'softmax', l1: 0.005, l2: 0.01 }],
  [three, { loss: 'logistic', c: 2, grid: '4x1' }],
  [measured, { loss: 'squared', c: 0.1, standardize: true, lower: -0.2, grid: '2x2' }],
]) {
  t.test(`each fold equals a model trained without its rows: ${JSON.stringify(settings)}`, async (t) => {
    const options = { ...settings, ...EXACT };
    const { summary } = await train(cluster, lines(text), { ...options, folds: 2 });
    const folds = foldsOf(text, { folds: 2 }, { seed: settings.seed, regression: text === measured });
    for (const [fold, found] of summary.heldOut.folds.entries()) {
      const [kept, held] = apart(text, folds, fold);
      const { model } = await train(cluster, lines(kept), { ...options, grid: '1x1' });
      const metrics = await evaluate(cluster, model, lines(held));
      for (const name of ['rows', 'accuracy', 'auc', 'logLoss', 'rmse'].filter((each) => each in metrics))
        near(t, found[name], metrics[name], 1e-6, `${name} of fold ${fold}`);
    }
  });
}

t.test('after the folds, the model is fitted to all the rows', async (t) => {
  const digestOf = async (more) =>
    (await train(cluster, lines(two), { maxIterations: 2, ...more })).summary.digest;
  t.equal(await digestOf({ folds: 2 }), await digestOf());
});

t.test('leaving one out of a ridge regression gives the closed form', async (t) => {
  const random = seeded(3);
  const points = Array.from({ length: 9 }, (_, i) => [i + random(), i + 4 * random()]);
  const [n, c] = [points.length, 0.05];
  const [mx, my] = [0, 1].map((k) => sum(points.map((point) => point[k])) / n);
  const sxx = sum(points.map(([x]) => (x - mx) ** 2)) + 1 / c;
  const slope = sum(points.map(([x, y]) => (x - mx) * (y - my))) / sxx;
  // Each residual of the fit to all the rows, over 1 less the row's leverage.
  const losses = points.map(
    ([x, y]) => ((y - my - slope * (x - mx)) / (1 - 1 / n - (x - mx) ** 2 / sxx)) ** 2 / 2,
  );
  const mean = sum(losses) / n;
  const data = lines(points.map(([x, y]) => `${y} 1:${x}`));
  const { heldOut } = (await train(cluster, data, { loss: 'squared', c, folds: n, ...EXACT })).summary;
  near(t, heldOut.loss, mean, 1e-9);
  near(t, heldOut.rmse, Math.sqrt(2 * mean), 1e-9);
  near(
    t,
    heldOut.standardErrors.loss,
    Math.sqrt(sum(losses.map((l) => (l - mean) ** 2)) / (n - 1) / n),
    1e-9,
  );
});

t.test('a hold-out is weighed as the objective is, and leaves no trace in the model', async (t) => {
  const rowWeights = two.map((_, row) => 1 + (row % 3));
  const options = { loss: 'logistic', standardize: true, classWeights: 'balanced', ...EXACT };
  const folds = foldsOf(two, { holdout: 0.25 });
  const [[kept, held], [keptWeights, heldWeights]] = [two, rowWeights].map((all) => apart(all, folds, 0));
  const spoilt = two.map((line, row) => (folds[row] === 0 ? `${line} 5:1e6` : line));
  // Rows of no weight change no other row's fold.
  const whole = { ...options, rowWeights: [0, 0, ...rowWeights], holdout: 0.25, grid: '3x1' };
  const { w, b, summary } = await fit(cluster, lines(['5 1:900', '2 2:900', ...spoilt]), whole);
  const alone = await fit(cluster, lines(kept), { ...options, rowWeights: keptWeights });
  [...alone.w, 0, alone.b].forEach((weight, j) => near(t, [...w, b][j], weight, 1e-6));

  const totalOf = (label) => sum(parsed(kept).map(({ y }, i) => (y === label ? keptWeights[i] : 0)));
  const weights = parsed(held).map(({ y }, i) => (heldWeights[i] * sum(keptWeights)) / 2 / totalOf(y));
  const losses = parsed(held).map(
    ({ y, row }) => -Math.log(alone.model.predict(row).probabilities[+(y === 5)]),
  );
  t.equal(summary.heldOut.rows, 10);
  near(t, summary.heldOut.loss, sum(losses.map((loss, i) => loss * weights[i])) / sum(weights), 1e-6);
});

t.test('there is one list of classes for all folds', async (t) => {
  const data = lines('3 1:1 / 3 1:2 / 3 1:1.5 / 8 1:4 / 8 1:5 / 8 1:4.5 / 20 1:9');
  const { model, summary, notices } = await fit(cluster, data, { folds: 3, c: 10, tolerance: 1e-3 });
  t.same((await exported(model)).classes, [3, 8, 20]);
  t.same(
    summary.heldOut.folds.map(({ rows }) => rows),
    [3, 2, 2],
  );
  near(t, summary.heldOut.accuracy, 6 / 7, 1e-15, 'only the row of 20 is wrong');
  t.match(notices.join(), /the class 20 has so few rows/);
});

t.test('a table with text labels and a column of weights is dealt like the same numbers', async (t) => {
  const rowWeights = two.map((_, row) => row % 4);
  const rows = parsed(two).map(({ y, row }, i) =>
    [y === 5 ? 'yes' : 'no', rowWeights[i], ...dense(row, 4)].join(),
  );
  const figuresOf = async (text, options) =>
    (await train(cluster, lines(text), { ...options, folds: 2, maxIterations: 2 })).summary.heldOut;
  const found = await figuresOf(['y,w,a,b,c,d', ...rows], { label: 'y', weight: 'w' });
  near(t, found.loss, (await figuresOf(two, { rowWeights })).loss, 1e-9);
  t.has(found, { rows: 30, weight: sum(rowWeights) });
});

t.test('what makes no sense is refused', async (t) => {
  for (const [text, options, message] of [
    [two, { folds: 1 }, /folds must be a whole number from 2/],
    [two, { folds: 42 }, /has 41 rows, which is too few for 42 folds/],
    [two, { holdout: 20 }, /holdout must be in the range/],
    [two, { holdout: 0.001 }, /takes none of the 41 rows/],
    [two, { holdout: 0.999 }, /takes all of the 41 rows/],
    [two, { holdout: 0.2, folds: 2 }, /not both/],
    [two, { folds: 2, batches: 2 }, /cannot be held out of batches/],
    [two, { folds: 2, init: 'model' }, /give init or folds/],
    [two, { folds: 2, loss: 'bpr' }, /pairs are not dealt into folds/],
    ['x,y / 1,a / 2,a / 3,a / 4,b', { folds: 2, label: 'y' }, /class b .* leaves one class to train on/],
  ])
    await t.rejects(train(cluster, lines(text), options), { name: 'InputError', message });
});
