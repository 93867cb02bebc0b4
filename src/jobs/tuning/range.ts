/**
 * The values of a path, from the strongest penalty to the weakest. An automatic range runs from where the penalty
 * rules every weight to where it hardly touches any, judged by the diagonal h of the loss's Hessian.
 */
import { InputError } from '../../errors.js';
import { givenWeightOf } from '../../objectives/batch.js';
import type { Loaded } from '../training/loading.js';
import type { TrainSettings } from '../training/settings.js';
import { formulate } from '../training/supervised.js';
import { vectorsOf, type Weighed } from '../training/weighing.js';
import { release } from '../../vector/saved.js';
import { sum } from '../../kernels/arrays.js';
import { fitQuietly, inScope } from './fitting.js';
import { weighedToKeep } from './warm-starts.js';
import { DEFAULT_STEPS, type RegularizationPath } from './settings.js';

/** A column that varies only by rounding must not stretch a range without end. */
const WIDEST_RANGE = 1e16;
/** An l1 that no gradient reaches. */
const CRUSHING = 1e30;
const DIGITS = 3;
/** This solver works on centred features, whose gradients do not depend on the last digits of the intercept. */
const CENTRED = { solver: 'owlqn' } as const;

const pointless = ({ shards }: Loaded) =>
  new InputError(`no penalty would change the model: no feature of ${shards.name} has any bearing on it`);

/** Of h over the features that vary, in the units that the penalty applies to. */
async function curvatures(loaded: Loaded, settings: TrainSettings, weighed: Weighed) {
  const { coordinates, batches } = await formulate(loaded, { ...settings, ...CENTRED, l2: 0 }, { weighed });
  const { penalised } = coordinates;
  const h = penalised.filledWith(1).dividedBy(penalised.times(penalised));
  const [count, trace, logs, least, most] = await Promise.all([
    penalised.sign().aggregate('sum'),
    penalised.select(h, 0).aggregate('sum'),
    penalised.select(h.log(), 0).aggregate('sum'),
    penalised.select(h, Infinity).aggregate('min'),
    penalised.select(h, 0).aggregate('max'),
  ]);
  if (!(trace > 0)) throw pointless(loaded);
  const totalWeight = sum(batches.map(givenWeightOf));
  return { count, trace, typical: Math.exp(logs / count), least, most, totalWeight };
}

/** The least l1 at which every penalised weight is 0: the largest gradient of one, once the rest are fitted. */
async function zeroingL1(
  loaded: Loaded,
  given: TrainSettings,
  weighed: Weighed,
  signal?: AbortSignal,
): Promise<number> {
  // Factors of 0 have no gradient, so a factorization machine's linear part decides.
  const linear = { ...loaded, shape: { ...loaded.shape, factors: 0 } };
  const settings = { ...given, ...CENTRED, warmUp: 0, maxIterations: undefined, gap: undefined };
  const crushed = { ...settings, l1: CRUSHING };
  return fitQuietly(
    linear,
    crushed,
    { signal, inheritance: { weighed } },
    async ({ coordinates }, { result, stage }) => {
      const { problem } = await formulate(linear, { ...settings, l1: 0 }, { weighed });
      const point = await problem.objectiveAt(0, stage.number).evaluate(result.x);
      const unit = coordinates.penalised.times(loaded.l1Factors);
      const slopes = problem.penalty.steepest(point).abs();
      return unit.select(slopes.dividedBy(unit), 0).aggregate('max');
    },
  );
}

async function endsOf(
  loaded: Loaded,
  settings: TrainSettings,
  { penalty }: RegularizationPath,
  weighed: Weighed,
  signal?: AbortSignal,
) {
  const h = await inScope(loaded.job, () => curvatures(loaded, settings, weighed));
  const { rows, nonzeros } = loaded.size;
  if (penalty === 'l1') {
    const first = await zeroingL1(loaded, settings, weighed, signal);
    if (!(first > 0)) throw pointless(loaded);
    const share = Math.min(rows > h.count ? 1e-4 : 1e-2, Math.sqrt(h.least / h.most) / 100);
    // The margin outweighs the rounding of the values.
    return [first * (1 + 10 ** (1 - DIGITS)), first * Math.max(share, 1 / WIDEST_RANGE)];
  }
  // A feature that is in m rows is about as uncertain as a penalty of h / m makes it.
  const weakest = Math.min(h.least / 100, h.typical / (10 * (nonzeros / h.count)));
  const ends = [10 * h.trace, Math.max(weakest, (10 * h.trace) / WIDEST_RANGE)];
  return penalty === 'l2' ? ends : ends.map((l2) => 1 / (l2 * h.totalWeight));
}

export async function valuesOf(
  loaded: Loaded,
  settings: TrainSettings,
  path: RegularizationPath,
  signal?: AbortSignal,
): Promise<number[]> {
  if (path.values) return [...new Set(path.values)].sort((a, b) => (path.penalty === 'c' ? a - b : b - a));
  const weighed = await weighedToKeep(loaded, { ...settings, [path.penalty]: 1 });
  const [first, last] = await endsOf(loaded, settings, path, weighed, signal).finally(() =>
    release(loaded.job, vectorsOf(weighed)),
  );
  const decades = Math.abs(Math.log10(last / first));
  const { steps = Math.max(DEFAULT_STEPS.least, Math.ceil(DEFAULT_STEPS.aDecade * decades)) } = path;
  // Rounded values can be typed again, and do not follow the last bits of the grid's sums.
  const valueAt = (step: number) =>
    Number((first * (last / first) ** (step / (steps - 1))).toPrecision(DIGITS));
  return [...new Set(Array.from({ length: steps }, (_, step) => valueAt(step)))];
}
