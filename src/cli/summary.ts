import type { Summary } from '../jobs/summary.js';
import { gapInWords, shortfallOf } from '../minimizer/advice.js';
import { MOST_UNKNOWNS } from '../objectives/newton/costs.js';
import { heldOutText } from './held-out.js';
import { print, printable, say, table } from './terminal.js';

const TRANSPORT_FIGURES = ['epsilon', 'transportCost', 'regularizedCost', 'marginalError', 'divergence'];

function ending(summary: Summary, modelPath: string | undefined): string {
  const figures = Object.entries(summary).filter(([name]) => TRANSPORT_FIGURES.includes(name));
  if (figures.length > 0)
    return table(figures.map(([name, value]) => [name, Number(Number(value).toPrecision(10))]));
  return modelPath === undefined
    ? 'no model was saved; give -o MODEL to keep it\n'
    : `saved ${printable(modelPath)}\n`;
}

/** What would help a run that fell short. */
function remedyFor({ reason, gap, solver, features = Infinity }: Summary & { features?: number }): string {
  if (gap === null) return reason === 'max-iterations' ? '; raise --max-iterations' : '';
  const newton = solver !== 'newton' && features < MOST_UNKNOWNS ? '--solver newton, ' : '';
  const others = `try ${newton}a stronger penalty or a looser --gap`;
  if (reason === 'max-iterations') return `; raise --max-iterations, or ${others}`;
  return reason === 'line-search-failed' ? `; ${others}, and f64 if this was f32` : '';
}

export async function printSummary(
  summary: Summary,
  modelPath: string | undefined,
  json: boolean | undefined,
) {
  const { converged, reason, iterations, objective, seconds, solver, kernels } = summary;
  const shortfall = shortfallOf(summary);
  if (shortfall) say(`warning: not converged: ${shortfall}${remedyFor(summary)}`);
  const gap = summary.gap === null ? '' : `gap ${gapInWords(summary.gap, summary.gapIsProven)}, `;
  if (json) return print(`${JSON.stringify(summary)}\n`);
  await print(
    heldOutText(summary) +
      `${converged ? 'converged' : 'stopped'} after ${iterations} iteration${iterations === 1 ? '' : 's'} of ${solver} (${reason}): ` +
      `objective ${objective.toPrecision(10)}, ${gap}${seconds.total.toFixed(2)} s on ${kernels} kernels\n` +
      ending(summary, modelPath),
  );
}
