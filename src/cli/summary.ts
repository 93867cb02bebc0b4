import type { Summary } from '../jobs/summary.js';
import type { StopReason } from '../minimizer/stopping.js';
import { print, printable, say } from './terminal.js';

const WARNINGS: Partial<Record<StopReason, string>> = {
  'max-iterations': 'it reached the limit on iterations; raise --max-iterations',
  'line-search-failed':
    'no step lowers the objective any further; the tolerance may be below what the precision allows',
  interrupted: 'it was interrupted; the result is the best so far',
};

export async function printSummary(
  summary: Summary,
  modelPath: string | undefined,
  json: boolean | undefined,
) {
  const { converged, reason, iterations, objective, seconds, solver, kernels } = summary;
  if (!converged) say(`warning: not converged: ${WARNINGS[reason] ?? reason}`);
  if (json) return print(`${JSON.stringify(summary)}\n`);
  await print(
    `${converged ? 'converged' : 'stopped'} after ${iterations} iteration${iterations === 1 ? '' : 's'} of ${solver} (${reason}): ` +
      `objective ${objective.toPrecision(10)}, ${seconds.total.toFixed(2)} s on ${kernels} kernels\n` +
      (modelPath === undefined
        ? 'no model was saved; give -o MODEL to keep it\n'
        : `saved ${printable(modelPath)}\n`),
  );
}
