/** Hard problems are badly scaled, which is what coordinate methods are worst at. They must never claim too much. */
import t from 'tap';
import { clusterFor } from '../support/training.js';
import { hardProblem } from './problems.js';
import { verdictOn } from './verdict.js';

t.setTimeout(600_000);
const SEEDS = process.env.THALWEG_TEST_ALL ? 500 : 20;
const cluster = await clusterFor(t, { threads: 1 });

for (const solver of ['dual-cd', 'cd']) {
  t.test(solver, async (t) => {
    const verdicts = [];
    for (let seed = 0; seed < SEEDS; seed++) {
      const problem = hardProblem(seed);
      try {
        verdicts.push({
          name: problem.name,
          ...(await verdictOn(cluster, problem, { solver, maxIterations: 10 })),
        });
      } catch (error) {
        if (!/cd (needs|cannot work with)/.test(error.message)) throw error;
      }
    }
    const those = (holds) => verdicts.filter(holds).map(({ name, trueGap }) => `${name}: ${trueGap}`);
    t.strictSame(
      those((each) => each.isFalselyConverged || each.isFalselyProven),
      [],
    );
    const { length: converged } = those(({ summary }) => summary.converged);
    t.ok(converged >= SEEDS / 20, `${converged} of the ${verdicts.length} that it takes converge`);
  });
}
