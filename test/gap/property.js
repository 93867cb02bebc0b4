import { clusterFor } from '../support/training.js';
import { hardProblem } from './problems.js';
import { verdictOn } from './verdict.js';

/** Solves the problems of these seeds twice, and checks what the product said of each. */
export async function checkSeeds(t, first, count, { leastConverged, ...settings }) {
  const cluster = await clusterFor(t, { threads: 1 });
  const verdicts = [];
  for (let seed = first; seed < first + count; seed++) {
    const problem = hardProblem(seed);
    verdicts.push({ name: problem.name, ...(await verdictOn(cluster, problem, settings)) });
  }
  const those = (holds) => verdicts.filter(holds).map(({ name, trueGap }) => `${name}: ${trueGap}`);
  t.strictSame(
    those((each) => each.isFalselyConverged),
    [],
    'none is converged outside its gap',
  );
  t.strictSame(
    those((each) => each.isFalselyProven),
    [],
    'no proven gap is below the true one',
  );
  const [converged, proven, judged] = [
    ({ summary }) => summary.converged,
    ({ summary }) => summary.gapIsProven,
    ({ isJudged }) => isJudged,
  ].map((holds) => those(holds).length);
  t.ok(converged >= leastConverged * count, `${converged} of ${count} converge`);
  t.ok(proven >= count / 2, `${proven} have a proven gap`);
  t.ok(judged >= 0.95 * count, `the independent solve is as good on ${judged}`);
}
