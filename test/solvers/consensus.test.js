/** ADMM and progressive hedging stop by themselves, at the minimum that coordinate descent finds. */
import t from 'tap';
import { near } from '../support/assertions.js';
import { lines, synthetic } from '../support/data.js';
import { objectiveOf, referenceMinimum } from '../support/reference.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const rowsFor = ({ loss }) =>
  synthetic({ rows: 150, features: 10, perRow: 5, regression: loss === 'squared' });

async function stopsAtMinimum(t, text, settings, reason) {
  const best = referenceMinimum(text, settings);
  const found = await fit(cluster, lines(text), { maxIterations: 2000, ...settings });
  t.has(found.summary, { solver: settings.solver, reason, converged: true });
  near(t, [...found.w, found.b], [...best.w, best.b], 1e-4, 'the weights are those of the minimum');
  near(t, objectiveOf(text, found, settings), best.objective, 1e-6, 'and so is the objective');
  return found.summary;
}

// The gradient is held to the same tolerance. The residuals meet it first where the partitions agree.
for (const [solver, partitions] of [
  ['admm', 1],
  ['ph', 1],
  ['ph', 3],
]) {
  t.test(`${solver} on ${partitions}x1 stops when its residuals meet the tolerance`, async (t) => {
    const settings = { solver, loss: 'squared', l2: 0.01, grid: `${partitions}x1`, tolerance: 1e-6 };
    const text = Array(partitions).fill(rowsFor(settings)).flat();
    const { iterations } = await stopsAtMinimum(t, text, settings, 'residual-tolerance');

    const summaryWith = async (more) => (await fit(cluster, lines(text), { ...settings, ...more })).summary;
    const [cutShort, loose] = [
      await summaryWith({ maxIterations: iterations - 1 }),
      await summaryWith({ tolerance: 1e-3 }),
    ];
    t.has(cutShort, { reason: 'max-iterations', converged: false }, 'one iteration fewer is not enough');
    t.ok(loose.converged && loose.iterations < iterations, 'a looser tolerance is met sooner');
  });
}

for (const solver of ['admm', 'ph']) {
  t.test(`${solver} is not stopped by its residuals while the partitions disagree`, async (t) => {
    const settings = { solver, loss: 'logistic', l2: 0.01, grid: '3x1', tolerance: 1e-6 };
    await stopsAtMinimum(t, rowsFor(settings).sort(), settings, 'gradient-tolerance');
  });

  t.test(`${solver} stops by the gap at default settings`, async (t) => {
    const settings = { solver, loss: 'squared', l1: 0.02, l2: 0.05, grid: '3x1' };
    await stopsAtMinimum(t, rowsFor(settings), settings, 'gap-tolerance');
  });
}
