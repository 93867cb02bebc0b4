import { InputError } from '../../errors.js';
import { warning } from '../../events.js';
import type { Catalogue } from '../../formats/model-file.js';
import { formatGrid } from '../../data/grid.js';
import { requireFiles } from '../../data/shards.js';
import { Visits } from '../../data/visits.js';
import { weightedSum } from '../../objectives/objective.js';
import { rankingObjective } from '../../objectives/ranking.js';
import type { Job } from '../../runtime/driver/job.js';
import { MOST_BLOCKS, powerOfTwoFrom } from '../../vector/layout.js';
import { VectorSpace } from '../../vector/space.js';
import { placesIn } from '../../vector/stacks.js';
import { readTrainingPairs, type TrainingPairs } from '../../data/pairs.js';
import { arrange } from './arrangement.js';
import type { Formulation, TrainInputs } from './formulation.js';
import { l2For, penaltyFor, withinBounds } from './penalty.js';
import type { TrainSettings } from './settings.js';
import { chooseMethod } from './solver-choice.js';

const USUAL = {
  factors: 32,
  negatives: 1,
  c: 1.5,
  rotations: 40,
  step: 0.3,
  stepDecay: 0.1,
  tolerance: 1e-4,
};
/** By default there are enough batches to keep the factor sums of a visit to about this many numbers. */
const SUMS_A_VISIT = 1 << 23;
/** And enough partitions to keep a cell's sums, and a block's weights, to this many. */
const NUMBERS_AN_ACTOR = 1 << 22;
/** The width of the range that factors start in. */
const FACTOR_NOISE = 0.1;

function refuseUnsuited(
  { labels, validation, init, rowWeights }: TrainInputs,
  settings: TrainSettings,
): void {
  const { classWeights, standardize, l1Weights, fraction, warmUp } = settings;
  const unsuited = { validation, init, rowWeights, classWeights, standardize, l1Weights, fraction, warmUp };
  const { label, weight, ignore, categorical, hash, dateOrder, missing, notMissing, gap } = settings;
  const given = Object.entries({
    ...unsuited,
    label,
    labels,
    hash,
    notMissing,
    weight,
    ignore,
    categorical,
    dateOrder,
    missing,
    gap,
  }).find(([, value]) => value);
  if (given) throw new InputError(`${given[0]} does not apply to the bpr loss`);
}

function withDefaults(given: TrainSettings, pairs: number, features: number) {
  const { factors = USUAL.factors, negatives = USUAL.negatives } = given;
  // A visit also costs a few passes over the weights, so it should have more rows than there are features.
  const rowsAVisit = Math.max(SUMS_A_VISIT / (1 + factors), 4 * features);
  const { batches = Math.min(pairs, Math.ceil((pairs * (1 + negatives)) / rowsAVisit)) } = given;
  const { maxIterations = USUAL.rotations * batches, solver: asked = 'auto' } = given;
  const solver = asked === 'auto' ? 'adagrad' : asked;
  const pace = solver === 'adagrad' && {
    step: given.step ?? USUAL.step,
    stepDecay: given.stepDecay ?? USUAL.stepDecay / batches,
  };
  const partsFor = (rows: number) =>
    Math.min(MOST_BLOCKS, powerOfTwoFrom((rows * (1 + factors)) / NUMBERS_AN_ACTOR));
  // Each feature partition makes sums for every row, so features are split only when they must be.
  const {
    grid = formatGrid([Math.max(2, partsFor((pairs * (1 + negatives)) / batches)), partsFor(features)]),
  } = given;
  const isPenalised = (given.c ?? given.l1 ?? given.l2) !== undefined;
  return {
    ...given,
    ...pace,
    ...(!isPenalised && { c: USUAL.c }),
    factors,
    negatives,
    batches,
    maxIterations,
    tolerance: given.tolerance ?? USUAL.tolerance,
    solver,
    grid,
  };
}

/** For the intercept, each user and each item: about 1 / √curvature, which grows with the pairs that it is in. */
async function scalesOf({ catalogue, pairs }: TrainingPairs, l2: number): Promise<number[]> {
  const { length } = catalogue.items.ends;
  const counts = new Float64Array(length).fill(pairs.size / length);
  for await (const run of pairs.runs()) for (const item of run) counts[item]++;
  return [0, ...[...pairs.counts, ...counts].map((n) => (n / pairs.size / 4 + l2) ** -0.5)];
}

/** The default sampler has no negatives for a user who has every item. Returns how many such users there are. */
function countSkipped(job: Job, name: string, { items, counts }: Catalogue): number {
  const count = counts.filter((own) => own === items.ends.length).length;
  if (count === counts.length)
    throw new InputError(`every user of ${name} has every item, so there is nothing to rank`);
  const who = count === 1 ? '1 user has every item and is' : `${count} users have every item and are`;
  if (count > 0) job.emit(warning(`${who} skipped`));
  return count;
}

/** Reads a user–item table, and sets up BPR on it. The features are the users and then the items. */
export async function formulateRanking(
  job: Job,
  inputs: TrainInputs,
  given: TrainSettings,
): Promise<Formulation> {
  refuseUnsuited(inputs, given);
  const { sampler = null, seed = 0, l1 = 0 } = given;
  job.team.usesModules = sampler !== null;
  const table = await readTrainingPairs(job, requireFiles(inputs.data, 'the bpr loss reads a table'), given);
  const { catalogue, fingerprint } = table;
  const [users, items] = [catalogue.users.ends.length, catalogue.items.ends.length];
  const [pairs, features] = [table.pairs.size, users + items];
  const skippedUsers = sampler === null ? countSkipped(job, table.name, catalogue) : 0;
  const settings = withDefaults(given, pairs, features);
  const { factors, negatives, batches } = settings;
  const stride = 1 + factors;
  const shape = { name: table.name, largestIndex: features, sawIndexZero: false };
  const nonzeros = 2 * pairs * (1 + negatives);
  const arrangement = arrange(job, { ...shape, rows: pairs, nonzeros }, settings, stride);
  const { grid, base, precision } = arrangement;

  const visits = new Visits(job, table, arrangement, { negatives, sampler, seed, batches });
  const data = visits.hold(0);
  const l2 = l2For(settings, pairs);
  // Adagrad scales each weight for itself, but only where gradients are well above its floor, as summed ones are.
  const isAdagrad = settings.solver === 'adagrad';
  const stepUnit = isAdagrad ? pairs / batches : 1;
  const scales = (
    isAdagrad
      ? data.featureSpace.zeros().indices().select(stepUnit, 0)
      : data.featureSpace.from(await scalesOf(table, l2))
  ).persist();
  const coordinates = { factors: scales, penalised: scales, shifts: data.featureSpace.zeros().persist() };
  const objectiveAt = (visit: number) => rankingObjective(visits, visit, coordinates, l2);

  const noise = new VectorSpace(job, { ...data.featureLayout, stride, precision })
    .random({ seed })
    .minus(0.5);
  const start = placesIn(noise).select(scales.select(noise.times(FACTOR_NOISE).dividedBy(scales), 0), 0);
  return {
    problem: {
      objectiveAt,
      rotation: {
        batches,
        averaged: settings.averageBatches ?? 1,
        searchOnNext: settings.searchBatch === 'next',
      },
      penalty: penaltyFor(data, coordinates, settings, l2),
      start,
    },
    settings,
    stepUnit,
    method: chooseMethod(settings, { offers: { rotation: true } }),
    whole: weightedSum(Array.from({ length: batches }, (_, batch) => [1 / batches, objectiveAt(batch)])),
    header: {
      loss: 'bpr',
      classes: null,
      base,
      features,
      stride,
      factors,
      precision,
      settings: { l1, l2, negatives, ...(sampler !== null && { sampler }) },
      catalogue,
    },
    grid,
    size: { rows: pairs, features, nonzeros: 2 * pairs },
    counts: { users, items, skippedUsers },
    fingerprint,
    itemLists: () => table.pairs.runs(),
    weightsOf: (z) => Promise.resolve(withinBounds(data, z.times(scales), settings)),
    passes: () => visits.passes,
  };
}
