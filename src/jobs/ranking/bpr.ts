/** Sets up Bayesian personalised ranking. */
import { InputError } from '../../errors.js';
import { warning } from '../../events.js';
import type { Catalogue } from '../../formats/model-layout.js';
import { formatGrid } from '../../data/grid.js';
import type { TrainingPairs } from '../../data/pairs.js';
import { Visits } from '../../data/visits.js';
import { rankingObjective } from '../../objectives/ranking.js';
import type { Job } from '../../runtime/driver/job.js';
import { MOST_BLOCKS, powerOfTwoFrom } from '../../vector/layout.js';
import { VectorSpace } from '../../vector/space.js';
import { placesIn } from '../../vector/stacks.js';
import { arrange } from '../training/arrangement.js';
import type { PairMethod } from '../training/formulation.js';
import { l2For, penaltyFor, withinBounds } from '../training/penalty.js';
import { PAIR_DEFAULTS, TRAIN_SETTINGS, type TrainSettings } from '../training/settings.js';
import { chooseMethod } from '../training/solver-choice.js';

const USUAL = PAIR_DEFAULTS.bpr;
/** By default a visit has about this many rows times weights of a row. */
const NUMBERS_A_VISIT = 1 << 23;
/** A partition has at least so many rows of a visit. */
const LEAST_ROWS = 1 << 14;
/** The width of the range that factors start in. */
const FACTOR_NOISE = 0.1;

function withDefaults(given: TrainSettings, pairs: number, features: number, items: number) {
  const { factors = USUAL.factors, negatives = TRAIN_SETTINGS.negatives.default } = given;
  // A visit also costs a few passes over the weights, so it should have more rows than there are features.
  const rowsAVisit = Math.max(NUMBERS_A_VISIT / (1 + factors), 4 * features);
  const { batches = Math.min(pairs, Math.ceil((pairs * (1 + negatives)) / rowsAVisit)) } = given;
  const { maxIterations = USUAL.rotations * batches, solver: asked = TRAIN_SETTINGS.solver.default } = given;
  const solver = asked === 'auto' ? 'adagrad' : asked;
  const pace = solver === 'adagrad' && {
    step: given.step ?? USUAL.step,
    stepDecay: given.stepDecay ?? USUAL.stepDecay / batches,
  };
  // Each partition makes a gradient for every item, so it should have more rows than there are items.
  const worthwhile = (pairs * (1 + negatives)) / batches / Math.max(items, LEAST_ROWS);
  const { grid = formatGrid([Math.min(MOST_BLOCKS, Math.max(2, powerOfTwoFrom(worthwhile / 2))), 1]) } =
    given;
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
  const counts = Float64Array.from(await pairs.itemCounts(length), (count) => count + pairs.size / length);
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

export async function formulateBpr(
  job: Job,
  table: TrainingPairs,
  given: TrainSettings,
): Promise<PairMethod> {
  const { sampler = null, seed = TRAIN_SETTINGS.seed.default, l1 = 0 } = given;
  const { catalogue } = table;
  const [users, items] = [catalogue.users.ends.length, catalogue.items.ends.length];
  const [pairs, features] = [table.pairs.size, users + items];
  const skippedUsers = sampler === null ? countSkipped(job, table.name, catalogue) : 0;
  const settings = withDefaults(given, pairs, features, items);
  const { factors, negatives, batches } = settings;
  const stride = 1 + factors;
  const shape = { name: table.name, largestIndex: features, sawIndexZero: false };
  const nonzeros = 2 * pairs * (1 + negatives);
  const { grid, blocks, precision } = arrange(job, { ...shape, rows: pairs, nonzeros }, settings, stride);

  const visits = new Visits(job, table, grid[0], { negatives, sampler, seed, batches });
  const featureLayout = {
    role: 'features',
    length: features + 1,
    blocks,
    stride: 1,
    precision: 'f64',
  } as const;
  const data = { job, featureLayout, featureSpace: new VectorSpace(job, featureLayout) };
  const l2 = l2For(settings, pairs);
  // Adagrad scales each weight for itself, but only where gradients are well above its floor, as summed ones are.
  const isAdagrad = settings.solver === 'adagrad';
  const stepUnit = isAdagrad ? pairs / batches : 1;
  const scales = (
    isAdagrad
      ? data.featureSpace.zeros().indices().select(stepUnit, 0)
      : data.featureSpace.from(await scalesOf(table, l2))
  ).persist();
  const objectiveAt = (visit: number) => rankingObjective(visits, visit, isAdagrad ? stepUnit : scales, l2);

  const noise = new VectorSpace(job, { ...data.featureLayout, stride, precision })
    .random({ seed })
    .minus(0.5);
  const start = placesIn(noise).select(scales.select(noise.times(FACTOR_NOISE).dividedBy(scales), 0), 0);
  return {
    problem: {
      objectiveAt,
      rotation: {
        batches,
        averaged: settings.averageBatches ?? TRAIN_SETTINGS.averageBatches.default,
        searchOnNext: settings.searchBatch === 'next',
      },
      penalty: penaltyFor(data, { factors: scales, penalised: scales }, settings, l2),
      start,
    },
    settings,
    stepUnit,
    method: chooseMethod(settings, { offers: { rotation: true } }),
    terms: Array.from({ length: batches }, (_, batch) => [1 / batches, objectiveAt(batch)]),
    // Fresh negatives keep the gradient noisy, so a run normally ends when it has gone round often enough.
    isDone: ({ iteration }) =>
      iteration >= Math.max(settings.maxIterations, USUAL.rotations * batches) ? 'schedule-ended' : null,
    record: { l1, l2, negatives, ...(sampler !== null && { sampler }) },
    grid,
    skippedUsers,
    weightsOf: (z) => Promise.resolve(withinBounds(data, z.times(scales), settings)),
    passes: () => visits.passes,
  };
}
