import type { Summary } from '../jobs/summary.js';
import { gapInWords, shortfallOf } from '../minimizer/advice.js';
import type { Coefficients } from '../models/coefficients.js';
import { coefficientsText } from './coefficients.js';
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

export async function printSummary(
  summary: Summary & { remedy?: string } & Partial<Coefficients>,
  modelPath: string | undefined,
  json: boolean | undefined,
) {
  const { converged, reason, iterations, objective, seconds, solver, kernels } = summary;
  const shortfall = shortfallOf(summary);
  const { remedy = reason === 'max-iterations' ? 'raise --max-iterations' : undefined } = summary;
  if (shortfall) say(`warning: not converged: ${shortfall}${remedy ? `; ${remedy}` : ''}`);
  const gap = summary.gap === null ? '' : `gap ${gapInWords(summary.gap, summary.gapIsProven)}, `;
  if (json) return print(`${JSON.stringify(summary)}\n`);
  await print(
    coefficientsText(summary) +
      heldOutText(summary) +
      `${converged ? 'converged' : 'stopped'} after ${iterations} iteration${iterations === 1 ? '' : 's'} of ${solver} (${reason}): ` +
      `objective ${objective.toPrecision(10)}, ${gap}${seconds.total.toFixed(2)} s on ${kernels} kernels\n` +
      ending(summary, modelPath),
  );
}
