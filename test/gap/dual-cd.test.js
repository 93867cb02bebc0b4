/** Hard problems are badly scaled, which is what dual coordinate descent is worst at. It must never claim too much. */
import t from 'tap';
import { clusterFor } from '../support/training.js';
import { hardProblem } from './problems.js';
import { verdictOn } from './verdict.js';

t.setTimeout(600_000);
const SEEDS = process.env.THALWEG_TEST_ALL ? 500 : 60;
const cluster = await clusterFor(t, { threads: 1 });
const isRefusal = ({ message }) => /^dual-cd (needs|cannot work with)/.test(message);

const verdicts = [];
for (let seed = 0; seed < SEEDS; seed++) {
  const problem = hardProblem(seed);
  try {
    verdicts.push({
      name: problem.name,
      ...(await verdictOn(cluster, problem, { solver: 'dual-cd', maxIterations: 10 })),
    });
  } catch (error) {
    if (!isRefusal(error)) throw error;
  }
}
const those = (holds) => verdicts.filter(holds).map(({ name, trueGap }) => `${name}: ${trueGap}`);
t.strictSame(
  those((each) => each.isFalselyConverged || each.isFalselyProven),
  [],
);
const { length: converged } = those(({ summary }) => summary.converged);
t.ok(converged >= SEEDS / 20, `${converged} of the ${verdicts.length} that it takes converge`);
