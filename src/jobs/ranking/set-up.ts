/** Reads a table of users and items, and sets up a recommender on it. The features are the users and then the items. */
import { readTrainingPairs } from '../../data/pairs.js';
import { requireFiles } from '../../data/shards.js';
import { InputError } from '../../errors.js';
import type { Job } from '../../runtime/driver/job.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { Formulation, TrainInputs } from '../training/formulation.js';
import type { TrainSettings } from '../training/settings.js';
import { formulateAls } from './als.js';
import { formulateBpr } from './bpr.js';
import { rankingMetrics } from './metrics.js';

type Option = keyof (TrainInputs & TrainSettings);

const namesIn = (text: string) => text.split(/\s+/) as Option[];
const UNSUITED =
  namesIn(`validation init rowWeights classWeights standardize l1Weights fraction warmUp label labels hash
  notMissing categorical dateOrder missing standardErrors weighValidation`);
const LOSSES = {
  als: {
    formulate: formulateAls,
    refuses: namesIn(`l1 batches averageBatches searchBatch pairs lineSearch step stepDecay stepPower
      adagradMemory`),
  },
  bpr: { formulate: formulateBpr, refuses: namesIn('gap') },
};

function refuseUnsuited(loss: keyof typeof LOSSES, given: TrainInputs & TrainSettings): void {
  const name = [...UNSUITED, ...LOSSES[loss].refuses].find((each) => given[each]);
  if (name) throw new InputError(`${name} does not apply to the ${loss} loss`);
  const { solver = 'auto', lower, upper } = given;
  if (loss === 'als' && (lower ?? upper) !== undefined)
    throw new InputError('bounds do not apply to the als loss');
  if (loss === 'als' && solver !== 'auto' && solver !== 'als')
    throw new InputError(`the als loss has a solver of its own, and does not take ${solver}`);
}

export async function setUpRanking(job: Job, inputs: TrainInputs, given: TrainSettings) {
  const { holdout, seed = 0, precision = 'f64' } = given;
  const loss = given.loss === 'als' ? 'als' : 'bpr';
  refuseUnsuited(loss, { ...given, ...inputs });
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
  const { record, skippedUsers, ...method } = await LOSSES[loss].formulate(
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
