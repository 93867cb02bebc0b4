import type { Summary } from '../jobs/summary.js';
import { ADVICE } from '../minimizer/stopping.js';
import { print, printable, say } from './terminal.js';

export async function printSummary(
  summary: Summary,
  modelPath: string | undefined,
  json: boolean | undefined,
) {
  const { converged, reason, iterations, objective, seconds, solver, kernels } = summary;
  const hint = reason === 'max-iterations' ? '; raise --max-iterations' : '';
  if (ADVICE[reason]) say(`warning: not converged: ${ADVICE[reason]}${hint}`);
  if (json) return print(`${JSON.stringify(summary)}\n`);
  await print(
    `${converged ? 'converged' : 'stopped'} after ${iterations} iteration${iterations === 1 ? '' : 's'} of ${solver} (${reason}): ` +
      `objective ${objective.toPrecision(10)}, ${seconds.total.toFixed(2)} s on ${kernels} kernels\n` +
      (modelPath === undefined
        ? 'no model was saved; give -o MODEL to keep it\n'
        : `saved ${printable(modelPath)}\n`),
  );
}
