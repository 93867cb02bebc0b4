/** How a model on labelled data is to be solved, from the data's shape and its columns' variances. */
import { formatBytes } from '../../bytes.js';
import { BatchLoss } from '../../objectives/batch.js';
import { costsOf, firstBuildOf, type Costs } from '../../objectives/newton/costs.js';
import { suitsDual, type DualTerms } from './dual-choice.js';
import type { Loaded } from './loading.js';
import { dateMask, l2InUnits, standardizedIn } from './penalty.js';
import type { TrainSettings } from './settings.js';
import { chooseMethod, rivalOfDual, type Method } from './solver-choice.js';
import type { Weighed } from './weighing.js';

/** An entry is at most a 32-bit column and a 64-bit value. */
const ENTRY_BYTES = 12;

function shortageFor({ size, job }: Loaded): string | undefined {
  const [needed, budget] = [ENTRY_BYTES * size.nonzeros, job.team.leastBudgetBytes];
  if (needed <= budget) return undefined;
  return `it needs ${formatBytes(needed)} on one host, and a host has ${formatBytes(budget)} (see --memory)`;
}

interface MethodChoice {
  method: Method;
  costs: Costs;
  /** The iteration after which L-BFGS first builds a preconditioner, if it has one. */
  firstBuild?: number;
}

async function methodFor(loaded: Loaded, settings: TrainSettings, terms: DualTerms): Promise<MethodChoice> {
  const { goal, size, grid, shape, datasets, validation, isOfOldFormat } = loaded;
  const { traits, outputs } = goal;
  const couplesScores = traits.couplesScores ?? false;
  const [rows, nonzeros] = [size.rows / datasets.length, size.nonzeros / datasets.length];
  const costs = costsOf({ ...size, rows, nonzeros, stride: outputs, partitions: grid[0], couplesScores });
  const isLinear = shape.factors === 0;
  const offers = {
    hessian: isLinear && traits.hasCurvature,
    matrix: isLinear && costs.whole < Infinity,
    dual:
      isLinear &&
      terms.l2 > 0 &&
      !goal.spec.isUsers &&
      Boolean(traits.scalar && traits.dual) &&
      !traits.variancePower,
    columns: isLinear && !goal.spec.isUsers && traits.scalar !== undefined && !traits.isKinked,
    kinks: traits.isKinked,
    samples: true,
    partitions: isLinear && grid[1] === 1,
  };
  const stopsEarly = validation !== undefined;
  const survey = { offers, costs, isQuadratic: traits.isQuadratic, stopsEarly };
  const rival = rivalOfDual(settings, survey);
  const method = chooseMethod(settings, {
    ...survey,
    suitsDual: rival && (await suitsDual(loaded, settings, terms, rival === 'newton' ? costs : undefined)),
    shortage: shortageFor(loaded),
  });
  const { name, traits: asked, suitsNewton } = method;
  const isPlain = name === 'lbfgs' && offers.hessian && !asked.bounds && !asked.rotation && !asked.kinks;
  // With one score the blocks are the whole Hessian, and whoever passes over Newton's method does not want it.
  const wantsOne =
    isPlain && !stopsEarly && settings.pairs === undefined && !isOfOldFormat && (outputs > 1 || !suitsNewton);
  return { method, costs, firstBuild: wantsOne ? firstBuildOf(costs, couplesScores) : undefined };
}

/** The penalty and the solver of a fit to these rows. */
export async function approachTo(loaded: Loaded, settings: TrainSettings, weighed: Weighed) {
  const { totalWeight, labels, moments } = weighed;
  const { traits, spec, outputs } = loaded.goal;
  const shape = new BatchLoss(weighed.batches[0], spec).loss;
  const l2 = l2InUnits(loaded, settings, totalWeight, labels.spread, traits.unit?.(labels, shape));
  const curvature = traits.curvature({ ...labels, classes: outputs }, shape);
  const standardized = standardizedIn(loaded, settings);
  const inOwnUnits = standardized === 'dates' ? dateMask(loaded) : Number(standardized === 'all');
  const choice = await methodFor(loaded, settings, { l2, curvature, moments, standardized: inOwnUnits });
  return { ...choice, l2, curvature, standardized, inOwnUnits };
}

export type Approach = Awaited<ReturnType<typeof approachTo>>;
