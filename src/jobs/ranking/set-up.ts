/** Reads a table of users and items, and sets up a recommender on it. The features are the users and then the items. */
import { readTrainingPairs } from '../../data/pairs.js';
import { requireFiles } from '../../data/shards.js';
import { InputError } from '../../errors.js';
import { DIALECT_OPTIONS } from '../../formats/options.js';
import { namesOf } from '../../options/declaration.js';
import type { Job } from '../../runtime/driver/job.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { Formulation, TrainInputs } from '../training/formulation.js';
import { TRAIN_SETTINGS, type TrainSettings } from '../training/settings.js';
import { formulateAls } from './als.js';
import { formulateBpr } from './bpr.js';
import { rankingMetrics } from './metrics.js';

type Option = keyof (TrainInputs & TrainSettings);

/** What both losses take. A checkpoint has a `patience`, though it was not given. */
const PAIRS_TAKE: Option[] = [
  ...namesOf(DIALECT_OPTIONS),
  ...(['data', 'shortRows', 'user', 'item', 'weight', 'ignore', 'holdout', 'grid'] as const),
  ...(['loss', 'factors', 'c', 'l2', 'intercept', 'precision', 'seed'] as const),
  ...(['solver', 'warmUpSolver', 'tolerance', 'maxIterations', 'patience'] as const),
];
const ALS_TAKES: Option[] = [...PAIRS_TAKE, 'confidence', 'gap'];
const BPR_TAKES: Option[] = [
  ...PAIRS_TAKE,
  ...(['negatives', 'sampler', 'l1', 'lower', 'upper', 'batches', 'averageBatches', 'searchBatch'] as const),
  ...(['pairs', 'lineSearch', 'step', 'stepDecay', 'stepPower', 'adagradMemory'] as const),
];

export const PAIR_LOSSES = {
  als: { formulate: formulateAls, takes: ALS_TAKES },
  bpr: { formulate: formulateBpr, takes: BPR_TAKES },
};

/** An option that is false or 0 asks for nothing, unless it is a bound. */
function refuseUnsuited(loss: keyof typeof PAIR_LOSSES, given: TrainInputs & TrainSettings): void {
  const { solver = TRAIN_SETTINGS.solver.default, lower, upper } = given;
  if (loss === 'als' && (lower ?? upper) !== undefined)
    throw new InputError('bounds do not apply to the als loss');
  const name = (Object.keys(given) as Option[]).find(
    (each) => given[each] && !PAIR_LOSSES[loss].takes.includes(each),
  );
  if (name) throw new InputError(`${name} does not apply to the ${loss} loss`);
  if (loss === 'als' && solver !== 'auto' && solver !== 'als')
    throw new InputError(`the als loss has a solver of its own, and does not take ${solver}`);
}

export async function setUpRanking(job: Job, inputs: TrainInputs, given: TrainSettings) {
  const { holdout, seed = TRAIN_SETTINGS.seed.default, precision = TRAIN_SETTINGS.precision.default } = given;
  const loss = given.loss === 'als' ? 'als' : 'bpr';
  refuseUnsuited(loss, { ...inputs, ...given });
  job.team.usesModules = given.sampler !== undefined;
  const table = await readTrainingPairs(
    job,
    requireFiles(inputs.data, `the ${loss} loss reads a table`),
    given,
  );
  const [pairs, held] = holdout === undefined ? [table.pairs, null] : await table.pairs.split(holdout, seed);
  if (held?.size === 0)
    throw new InputError(
      `a hold-out of ${holdout} takes none of the pairs of ${table.name}, as each user keeps one`,
    );
  const catalogue = { ...table.catalogue, counts: pairs.counts };
  const { record, skippedUsers, ...method } = await PAIR_LOSSES[loss].formulate(
    job,
    { ...table, catalogue, pairs },
    given,
  );

  const [users, items] = [catalogue.users.ends.length, catalogue.items.ends.length];
  const [features, { stride }] = [users + items, method.problem.start];
  const shape = { classes: null, base: 1, features, stride, factors: stride - 1, precision } as const;
  const formulation: Formulation = {
    ...method,
    header: { loss, ...shape, settings: record, catalogue },
    size: { rows: pairs.size, features, nonzeros: 2 * pairs.size },
    counts: { users, items, skippedUsers },
    fingerprint: table.fingerprint,
    itemLists: () => pairs.runs(),
  };
  if (!held) return { formulation };
  const report = async (x: DistVec) => {
    const ranker = { weights: await method.weightsOf(x), header: formulation.header, had: pairs };
    const metrics = await rankingMetrics(ranker, held, []);
    return { heldOut: { rows: held.size, weight: held.size, loss: 1 - metrics.ndcgAt10, ...metrics } };
  };
  return { formulation, report };
}
