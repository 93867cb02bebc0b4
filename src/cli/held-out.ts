/** What a summary says of held-out rows, as text. */
import type { TrainSummary } from '../jobs/train.js';
import type { TuneSummary } from '../jobs/tune.js';
import type { Figure, HeldOut } from '../jobs/tuning/held-out.js';
import { grouped, table } from './terminal.js';

/** The others are the loss again, or close to it. */
const SHOWN: Figure[] = ['loss', 'accuracy', 'auc', 'rmse'];
const OF_LISTS = ['precisionAt10', 'recallAt10', 'ndcgAt10'] as const;

const figuresOf = (heldOut: HeldOut) => SHOWN.filter((figure) => heldOut[figure] !== undefined);

function withError(heldOut: HeldOut, figure: Figure): string {
  const error = heldOut.standardErrors?.[figure];
  const spread = error === undefined ? '' : ` ± ${Number(error.toPrecision(2))}`;
  return `${heldOut[figure]?.toPrecision(6)}${spread}`;
}

function pathTable({ penalty, metric, chosen, path, heldOut }: TuneSummary): string {
  const figures = figuresOf(heldOut);
  const rows = path.map((point) => [
    point.value === chosen ? '*' : '',
    point.value,
    ...figures.map((figure) =>
      figure === 'loss' || figure === metric
        ? withError(point, figure)
        : Number(point[figure]).toPrecision(6),
    ),
    grouped(Math.round(point.nonzeroWeights)),
    point.converged ? '' : 'not converged',
  ]);
  return table([['', penalty, ...figures, 'non-zeros', ''], ...rows]);
}

export function heldOutText(summary: Partial<TuneSummary & TrainSummary>): string {
  const { heldOut, penalty, chosen, metric } = summary;
  if (!heldOut) return '';
  if (heldOut.users !== undefined) {
    const figures = OF_LISTS.map((figure) => `${figure} ${heldOut[figure]?.toPrecision(6)}`);
    return `on a hold-out of ${grouped(heldOut.rows)} of the pairs: ${figures.join(', ')}\n`;
  }
  const rows = `${grouped(heldOut.rows)} row${heldOut.rows === 1 ? '' : 's'}`;
  const where = heldOut.folds ? `${heldOut.folds.length} folds of ${rows}` : `a hold-out of ${rows}`;
  if (!penalty) {
    const figures = figuresOf(heldOut).map((figure) => `${figure} ${withError(heldOut, figure)}`);
    return `on ${where}: ${figures.join(', ')}\n`;
  }
  const flag = penalty === 'c' ? '-c' : `--${penalty}`;
  return `${pathTable(summary as TuneSummary)}chose ${flag} ${chosen} by the ${metric} on ${where}\n`;
}
