/** The weights under L1 and bounds, against coordinate descent. */
import t from 'tap';
import { near } from '../support/assertions.js';
import { lines, synthetic } from '../support/data.js';
import { referenceMinimum } from '../support/reference.js';
import { gridFor } from '../support/solvers.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });

for (const problem of [
  { loss: 'squared', l1: 0.02, l2: 0.05 },
  { loss: 'logistic', l1: 0.02, l2: 0.01, intercept: false },
  { loss: 'squared', l1: 0.02, l1Weights: [50, 0, 0.1, 3] },
  { loss: 'logistic', l2: 0.01, lower: -0.3, upper: 0.1 },
  { loss: 'squared', l2: 0.01, lower: 0.1 },
  { loss: 'squared', l1: 0.01, l2: 0.01, lower: -0.3, upper: 0.2 },
]) {
  t.test(JSON.stringify(problem), async (t) => {
    const text = synthetic({ rows: 150, features: 10, perRow: 5, regression: problem.loss === 'squared' });
    const expected = referenceMinimum(text, problem);
    const stops = [0, problem.lower, problem.upper];
    const stopOf = (rounded) => (weight) => stops.findIndex((stop) => rounded(stop) === rounded(weight));
    const pinned = expected.w.map(stopOf(Number));
    t.ok(pinned.includes(-1) && pinned.some((stop) => stop >= 0), 'some weights are pinned, and some free');

    for (const [solver, precision, tolerance, error] of [
      ['auto', 'f64', 1e-9, 1e-7],
      ['auto', 'f32', undefined, 2e-3],
      ['admm', 'f64', undefined, 1e-4],
    ]) {
      const grid = gridFor(solver === 'auto' ? 'lbfgs' : solver);
      const { w, b, summary } = await fit(cluster, lines(text), {
        ...problem,
        solver,
        precision,
        tolerance,
        grid,
      });
      t.ok(summary.converged, `${summary.solver} converges in ${precision}: ${summary.reason}`);
      near(t, [...w, b], [...expected.w, expected.b], error, 'to the same weights');
      t.strictSame(w.map(stopOf(precision === 'f32' ? Math.fround : Number)), pinned, 'pinned exactly');
    }
  });
}
