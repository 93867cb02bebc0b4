import t from 'tap';
import { evaluate, train } from '#src/index';
import { near } from '../support/assertions.js';
import { scratch, seeded } from '../support/data.js';
import { jsonFrom, thalweg } from '../support/processes.js';
import { clusterFor, exported, sum } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const random = seeded(4);
/** A line, with a wild label in every ninth row. */
const rows = Array.from({ length: 101 }, (_, i) => {
  const x = 10 * random();
  return { x, y: 3 + 2 * x + random() - 0.5 + (i % 9 === 0 ? 400 * random() : 0) };
});
const [DELTA, L2] = [0.3, 0.01];
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function objectiveAt([b, w]) {
  const sizes = rows.map(({ x, y }) => Math.abs(y - b - w * x));
  return (
    sum(sizes.map((r) => (r <= DELTA ? r ** 2 / 2 : DELTA * (r - DELTA / 2)))) / rows.length +
    (L2 * w * w) / 2
  );
}

/** Iteratively reweighted least squares. */
function optimum() {
  let [b, w] = [0, 0];
  for (let round = 0; round < 2000; round++) {
    const weights = rows.map(({ x, y }) => Math.min(1, DELTA / Math.abs(y - b - w * x)) / rows.length);
    const total = (term) => sum(rows.map((row, i) => weights[i] * term(row)));
    const [meanX, meanY] = [total(({ x }) => x), total(({ y }) => y)].map((each) => each / sum(weights));
    w = total(({ x, y }) => (x - meanX) * (y - meanY)) / (total(({ x }) => (x - meanX) ** 2) + L2);
    b = meanY - w * meanX;
  }
  return [b, w];
}

async function fit(options, data = rows) {
  const { model, summary } = await train(cluster, { rows: data }, { label: 'y', ...options });
  const { intercept, weights } = await exported(model);
  return { ...summary, model, line: [intercept[0], weights[0][0]] };
}

t.test('every exact solver finds the optimum, and no proven gap is below the true one', async (t) => {
  const best = optimum();
  for (const solver of ['auto', 'lbfgs', 'tron', 'dual-cd', 'cd']) {
    const options = { delta: DELTA, l2: L2, solver };
    const { converged, objective, line } = await fit(options);
    t.ok(converged, solver);
    near(t, [objective, ...line], [objectiveAt(best), ...best], 1e-4);
    const early = await fit({ ...options, gap: 0.05 });
    t.ok(objectiveAt(early.line) / objectiveAt(best) - 1 <= (early.gapIsProven ? early.gap + 1e-14 : 0.05));
  }
});

t.test('a wide delta gives least squares', async (t) => {
  near(t, (await fit({ delta: 1e6, l2: L2 })).line, (await fit({ loss: 'squared', l2: L2 })).line, 1e-9);
});

t.test("the default delta follows the labels' spread, so their unit does not matter", async (t) => {
  const centre = median(rows.map(({ y }) => y));
  const delta = 1.345 * median(rows.map(({ y }) => Math.abs(y - centre)));
  const { line } = await fit({ loss: 'huber' });
  near(t, line, (await fit({ delta })).line, 1e-9);
  const inCents = await fit(
    { loss: 'huber' },
    rows.map(({ x, y }) => ({ x, y: 1e6 * y })),
  );
  near(
    t,
    inCents.line.map((each) => each / 1e6),
    line,
    1e-9,
  );
});

t.test('the command trains, evaluates and exports it', async (t) => {
  const { path, write } = scratch(t);
  const data = write('line.csv', ['x,y', ...rows.map(({ x, y }) => `${x},${y}`)]);
  await jsonFrom(
    thalweg(t, ['train', data, '--label', 'y', '--delta', DELTA, '--l2', L2, '-o', path('model'), '--json']),
  );
  const [b, w] = optimum();
  const { loss, intercept, weights } = await jsonFrom(thalweg(t, ['export', path('model')]));
  t.equal(loss, 'huber');
  near(t, [intercept[0], weights[0][0]], [b, w], 1e-6);
  const errors = rows.map(({ x, y }) => Math.abs(y - b - w * x));
  near(t, (await evaluate(cluster, path('model'), data)).mae, sum(errors) / rows.length, 1e-6);
  t.match(await thalweg(t, ['train', data, '--delta', 0]), {
    status: 2,
    stderr: /--delta must be .*above 0/,
  });
  await t.rejects(fit({ delta: 1, quantile: 0.5 }), /a delta is for the huber loss/);
});
