/** The update rules of the first-order solvers, against the same steps on plain arrays. */
import t from 'tap';
import { near } from '../support/assertions.js';
import { lines, synthetic } from '../support/data.js';
import { softThreshold } from '../support/reference.js';
import { clusterFor, dot, fit, sum } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const SIGNS = ['+++', '++-', '+-+', '---', '+++'];
const LABELS = [3, 1, -0.5, -2, 2];
const STEPS = 5;

/** Least squares in which each feature's mean square and l2 add up to 1, so that scaling changes nothing. */
async function compare(t, settings, update) {
  const size = Math.sqrt(1 - (settings.l2 ?? 0));
  const rows = SIGNS.map((signs) => [...signs].map((sign) => (sign === '+' ? size : -size)));
  let w = [0, 0, 0];
  const slope = (j) => sum(rows.map((x, i) => (dot(x, w) - LABELS[i]) * x[j])) / rows.length;
  for (let k = 0; k < STEPS; k++) w = w.map((value, j) => update(value, slope(j), k, j));

  const data = lines(rows.map((x, i) => [LABELS[i], ...x.map((value, j) => `${j + 1}:${value}`)].join(' ')));
  const fixed = { loss: 'squared', l2: 0, intercept: false, fraction: 1, maxIterations: STEPS, grid: '2x2' };
  near(t, (await fit(cluster, data, { ...fixed, ...settings })).w, w, 1e-13, JSON.stringify(settings));
}

const SCHEDULES = [
  ['a constant step', {}, () => 0.3],
  ["MLlib's η/√t", { stepDecay: 1, stepPower: 0.5 }, (k) => 0.3 / Math.sqrt(k + 1)],
  ['η/(1 + decay·k)', { stepDecay: 0.25 }, (k) => 0.3 / (1 + k / 4)],
];
const UPDATES = [
  [{}, (w, g, step) => w - step * g],
  [{ l2: 0.36 }, (w, g, step) => (1 - step * 0.36) * w - step * g],
  [{ l1: 0.6 }, (w, g, step) => softThreshold(w - step * g, step * 0.6)],
];

for (const [name, schedule, stepAt] of SCHEDULES) {
  t.test(`the plain, L2 and L1 updates with ${name}`, async (t) => {
    for (const solver of ['gd', 'sgd'])
      for (const [penalty, update] of UPDATES)
        await compare(t, { solver, step: 0.3, ...schedule, ...penalty }, (w, g, k) =>
          update(w, g, stepAt(k)),
        );
  });
}

t.test("Adagrad's memory and proximal step", async (t) => {
  for (const more of [{}, { adagradMemory: 2 }, { adagradMemory: 2, l1: 0.6, l2: 0.36 }]) {
    const { adagradMemory: m = 5, l1 = 0, l2 = 0 } = more;
    const h = [0, 0, 0];
    await compare(t, { solver: 'adagrad', step: 0.3, ...more }, (w, g, k, j) => {
      const sigma = Math.sqrt(h[j] + g * g + 1e-4);
      h[j] = k < m ? h[j] + g * g : (1 - 1 / m) * h[j] + (g * g) / m;
      return softThreshold(sigma * w - 0.3 * g, 0.3 * l1) / (sigma + 0.3 * l2);
    });
  }
});

t.test('a mini-batch is divided by the weight that it turns out to have', async (t) => {
  const settings = { solver: 'sgd', loss: 'squared', l2: 0, intercept: false, step: 0.1, fraction: 0.25 };
  const { w } = await fit(cluster, lines(new Array(101).fill('1 1:1')), { ...settings, maxIterations: 2 });
  near(t, w, [1 - 0.9 ** 8], 1e-14, 'on identical rows, two passes are eight exact steps');
});

const noisy = lines(synthetic({ rows: 100, features: 6, perRow: 3, regression: true }));

for (const solver of ['sgd', 'adagrad', 'ipa']) {
  t.test(`the seed decides what ${solver} samples`, async (t) => {
    const digestOf = async (seed) =>
      (await fit(cluster, noisy, { solver, seed, maxIterations: 4, grid: '2x1' })).summary.digest;
    t.equal(await digestOf(1), await digestOf(1));
    t.not(await digestOf(1), await digestOf(2));
  });
}

for (const more of [
  { solver: 'gd', step: 1e6 },
  { solver: 'gd', step: 1e6, precision: 'f32' },
  { solver: 'gd', step: 1e6, batches: 2 },
  { solver: 'gd', step: 1e6, batches: 2, precision: 'f32' },
  { solver: 'sgd', step: 1e3 },
  { solver: 'sgd', step: 1e300, l1: 0.01 },
  { solver: 'adagrad', step: 1e300, l2: 0 },
  { solver: 'ipa', step: 1e3 },
]) {
  t.test(`a step that is too long ends as diverged: ${JSON.stringify(more)}`, async (t) => {
    const { w, b, summary } = await fit(cluster, noisy, more);
    t.match(summary, { reason: 'diverged', converged: false });
    t.ok([...w, b, summary.gradientNorm].every(Number.isFinite), 'the model is finite');
    if (more.batches) t.ok(Number.isFinite(summary.objective));
    else t.equal(summary.objective, Math.min(...summary.history), 'and is the best so far');
  });
}
