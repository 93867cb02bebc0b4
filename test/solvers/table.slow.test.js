/** Every solver on every problem, against coordinate descent. A new problem joins with a line here. */
import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, synthetic } from '../support/data.js';
import { objectiveOf, referenceMinimum } from '../support/reference.js';
import { gridFor, meetsMinimum, SOLVERS, solversFor } from '../support/solvers.js';
import { clusterFor, exported } from '../support/training.js';

const PROBLEMS = [
  { loss: 'logistic', l2: 0.01 },
  { loss: 'logistic', l2: 0.01, intercept: false },
  { loss: 'logistic', l2: 0.01, precision: 'f32' },
  { loss: 'logistic', l1: 0.02 },
  { loss: 'logistic', l2: 0.01, lower: -0.5, upper: 0.25 },
  { loss: 'squared-hinge', l2: 0.01 },
  { loss: 'squared-hinge', l1: 0.03, l2: 0.01, intercept: false },
  { loss: 'squared', l2: 0 },
  { loss: 'squared', l1: 0.02, l2: 0.05 },
  { loss: 'squared', l1: 0.02, l1Weights: [0, 5, 0.1] },
  { loss: 'squared', l2: 0, lower: 0.1 },
  { loss: 'squared', l1: 0.01, lower: -0.3, upper: 0, precision: 'f32' },
];

const cluster = await clusterFor(t, { threads: 1 });

for (const problem of PROBLEMS) {
  t.test(JSON.stringify(problem), async (t) => {
    const { loss, lower = -Infinity, upper = Infinity, precision } = problem;
    const text = synthetic({ rows: 200, features: 8, perRow: 4, regression: loss === 'squared' });
    const minimum = referenceMinimum(text, problem).objective;
    const rounded = precision ? Math.fround : Number;
    const able = solversFor(problem);
    for (const solver of Object.keys(SOLVERS)) {
      const settings = { ...problem, solver, grid: gridFor(solver) };
      if (!able.includes(solver)) {
        const message = new RegExp(`^${solver} (cannot work with|needs .* an L2 penalty)`);
        await t.rejects(train(cluster, lines(text), settings), { message }, `${solver} is refused`);
        continue;
      }
      const { model, summary } = await meetsMinimum(t, cluster, lines(text), settings, minimum);
      const { weights, intercept } = await exported(model);
      const w = weights.flat();
      const actual = objectiveOf(text, { w, b: intercept[0] }, problem);
      near(t, summary.objective, actual, precision ? 1e-6 : 1e-12, "the objective is the model's");
      if (lower > -Infinity)
        t.ok(Math.min(...w) >= rounded(lower) && Math.max(...w) <= rounded(upper), 'the bounds hold');
    }
  });
}
