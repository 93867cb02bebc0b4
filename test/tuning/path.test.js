import t from 'tap';
import { evaluate, train, tune } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, seeded, synthetic } from '../support/data.js';
import { clusterFor, noticeBoard, parsed, sum } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const text = synthetic({ rows: 60, features: 12, perRow: 6 });
const data = lines(text);

t.test('a path equals cold fits, in fewer passes, and the best is fitted to all the rows', async (t) => {
  const common = { penalty: 'l1', folds: 2, l2: 0.01 };
  const events = [];
  const onEvent = ({ event }) => events.push(event);
  const { summary } = await tune(cluster, data, { ...common, values: [0.0058, 0.006, 0.0056], onEvent });
  t.same(
    summary.path.map(({ value }) => value),
    [0.006, 0.0058, 0.0056],
  );
  t.equal(events.filter((event) => event === 'loading').length, 1);
  for (const { value, loss, passes } of summary.path.slice(1)) {
    const [cold] = (await tune(cluster, data, { ...common, values: [value] })).summary.path;
    near(t, loss, cold.loss, 1e-4);
    t.ok(passes < cold.passes, `${passes} passes against ${cold.passes}`);
  }
  const best = summary.path.find(({ value }) => value === summary.chosen);
  t.equal(best.loss, Math.min(...summary.path.map(({ loss }) => loss)));
  t.equal(summary.heldOut.loss, best.loss);
  t.equal(summary.digest, (await train(cluster, data, { l2: 0.01, l1: summary.chosen })).summary.digest);
});

t.test('an automatic l1 starts where every weight has just become 0', async (t) => {
  const rows = parsed(text);
  const mean = sum(rows.map(({ y }) => +(y > 0))) / rows.length;
  const slopeOf = (j) =>
    Math.abs(sum(rows.map(({ y, row }) => (+(y > 0) - mean) * (row[j] ?? 0)))) / rows.length;
  const slopes = Array.from({ length: 12 }, (_, j) => slopeOf(j + 1));
  const l1Weights = slopes.map((_, j) => 1 + j / 4);
  const least = Math.max(...slopes.map((slope, j) => slope / l1Weights[j]));
  const options = { penalty: 'l1', l1Weights, steps: 2, holdout: 0.2, maxIterations: 3 };
  const [{ value }] = (await tune(cluster, data, options)).summary.path;
  t.ok(value >= least && value < 1.02 * least, `${value} for ${least}`);
});

t.test(
  'an automatic range follows the scale of the features, and ends once the fit gets worse',
  async (t) => {
    const random = seeded(2);
    const rows = Array.from({ length: 30 }, () => Array.from({ length: 16 }, () => random() - 0.5));
    const noise = rows.map(() => random() - 0.5);
    const pathAt = async (scale) => {
      const text = rows.map((row, i) =>
        [row[0] + row[1] + noise[i], ...row.map((x, j) => `${j + 1}:${x * scale}`)].join(' '),
      );
      return (await tune(cluster, lines(text), { penalty: 'l2', holdout: 0.4, steps: 12, tolerance: 1e-3 }))
        .summary;
    };
    const [plain, scaled] = [await pathAt(1), await pathAt(1000)];
    near(t, scaled.chosen / plain.chosen, 1e6, 1e-3);
    const place = plain.path.findIndex(({ value }) => value === plain.chosen);
    t.ok(
      place > 0 && plain.path.length >= place + 4 && plain.path.length < 12,
      `${place} of ${plain.path.length}`,
    );
  },
);

t.test('the metric and the rule of one standard error decide', async (t) => {
  const options = { values: [1e-3, 0.3, 1, 3], folds: 3, metric: 'accuracy', tolerance: 1e-2 };
  const { path, chosen } = (await tune(cluster, data, options)).summary;
  const best = path.find(({ accuracy }) => accuracy === Math.max(...path.map((point) => point.accuracy)));
  t.equal(chosen, best.value);
  const simplest = path.find(({ accuracy }) => accuracy >= best.accuracy - best.standardErrors.accuracy);
  t.not(simplest, best);
  t.equal((await tune(cluster, data, { ...options, oneStandardError: true })).summary.chosen, simplest.value);
});

t.test('factors that a strong penalty took to 0 come back', async (t) => {
  const xor = lines(new Array(4).fill(['1 1:1 3:1', '0 1:1 4:1', '0 2:1 3:1', '1 2:1 4:1']).flat());
  const { notices, onEvent } = noticeBoard();
  const options = {
    factors: 2,
    penalty: 'l1',
    values: [10, 0.01],
    holdout: 0.25,
    maxIterations: 15,
    onEvent,
  };
  const { model, summary } = await tune(cluster, xor, options);
  t.has(summary, { chosen: 0.01, path: [{ nonzeroWeights: 0 }, { accuracy: 1 }] });
  t.equal((await evaluate(cluster, model, xor)).accuracy, 1);
  t.match(notices.join(), /0.01, is the weakest penalty that was tried/);
});

t.test('the hosts hold no more after many fits than after few', async (t) => {
  const held = [];
  const onEvent = ({ event }) => {
    const [job] = cluster.parts.driver.jobs.values();
    if (event === 'penalty') held.push(job.persisted.size);
  };
  const settings = { classWeights: 'balanced', l1: 1e-3, lower: -1, maxIterations: 2 };
  await tune(cluster, data, { ...settings, values: [1, 2, 3], folds: 2, onEvent });
  t.same(held, new Array(3).fill(held[0]));
});

t.test('what makes no sense is refused', async (t) => {
  for (const [options, message, rows = text] of [
    [{ c: 1 }, /^c sets the penalty that tune is to choose/],
    [{ l2: 1 }, /^l2 sets the penalty/],
    [{ penalty: 'l1', l1: 1 }, /^l1 sets the penalty/],
    [{ penalty: 'l1', solver: 'tron' }, /tron/],
    [{ values: [1, 0] }, /each value of c must be a finite number above 0/],
    [{ values: [] }, /values must be a list/],
    [{ values: [1], steps: 3 }, /steps or values/],
    [{ holdout: 0.2, oneStandardError: true }, /a hold-out has none/],
    [{ validation: data }, /validation is for train/],
    [{ metric: 'rmse' }, /rmse is for regression, and there are 2 classes/],
    [{ metric: 'auc', folds: 4 }, /no fold holds both classes/, '0 1:1 / 0 1:2 / 1 1:3 / 1 1:4'],
    [{ folds: 2 }, /no penalty would change the model/, '0 1:1 / 0 1:1 / 1 1:1 / 1 1:1'],
    [{ fold: 3 }, /no option named fold/],
  ])
    await t.rejects(tune(cluster, lines(rows), options), { name: 'InputError', message });
});
