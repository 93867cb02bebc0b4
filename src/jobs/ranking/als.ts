/** Sets up alternating least squares, with defaults that follow the data. */
import { formatGrid } from '../../data/grid.js';
import type { TrainingPairs } from '../../data/pairs.js';
import { InputError } from '../../errors.js';
import { notice, warning } from '../../events.js';
import { gapAfterSweeps } from '../../minimizer/solvers/als.js';
import { alsObjective, workOf } from '../../objectives/als.js';
import { Penalty } from '../../objectives/penalty.js';
import type { Job } from '../../runtime/driver/job.js';
import { powerOfTwoFrom } from '../../vector/layout.js';
import { VectorSpace } from '../../vector/space.js';
import { placesIn } from '../../vector/stacks.js';
import { arrange } from '../training/arrangement.js';
import type { PairMethod } from '../training/formulation.js';
import { PAIR_DEFAULTS, TRAIN_SETTINGS, type TrainSettings } from '../training/settings.js';
import { chooseMethod } from '../training/solver-choice.js';

const USUAL = PAIR_DEFAULTS.als;
const LEAST_CONFIDENCE = 2;
const MOST_CROWDING = 5;
/** The multiplications of a half-sweep that are worth an actor, and the most actors for a side. */
const SOLVERS = { work: 4e7, most: 256 };

const meanSquare = (counts: Uint32Array, over: number) => counts.reduce((sum, n) => sum + n * n, 0) / over;

/** At most the largest singular value of the table of zeros and ones. */
const leastNormOf = (ofUsers: Uint32Array, ofItems: Uint32Array) =>
  Math.sqrt(
    Math.max(
      meanSquare(ofUsers, ofItems.length),
      meanSquare(ofItems, ofUsers.length),
      ...[ofUsers, ofItems].map((counts) => counts.reduce((most, n) => Math.max(most, n), 0)),
    ),
  );

/**
 * A factor can be spent on one popular item alone, and then teaches nothing of the others. So where so few items have over
 * a quarter of the pairs, the penalty is raised by this.
 */
function crowdingOf(ofItems: Uint32Array, pairs: number, factors: number): number {
  const share =
    ofItems
      .toSorted()
      .subarray(-factors)
      .reduce((sum, count) => sum + count, 0) / pairs;
  return Math.min(MOST_CROWDING, Math.max(1, 0.75 / (1 - share)));
}

function withDefaults(given: TrainSettings, pairs: number, ofUsers: Uint32Array, ofItems: Uint32Array) {
  const [users, items] = [ofUsers.length, ofItems.length];
  const { factors = Math.min(USUAL.factors, users, items) } = given;
  const { confidence = Math.max(LEAST_CONFIDENCE, 0.5 * Math.sqrt((users * items) / pairs)) } = given;
  // The penalty follows the singular values that chance gives such a table. From α times the largest, every factor is 0.
  const noise = Math.sqrt(pairs / users) + Math.sqrt(pairs / items);
  const fatal = confidence * leastNormOf(ofUsers, ofItems);
  const usualRidge = Math.min(Math.sqrt(confidence) * noise * crowdingOf(ofItems, pairs, factors), fatal / 4);
  const { c, l2 = (c === undefined ? usualRidge : 1 / c) / pairs } = given;
  const solvers = powerOfTwoFrom(workOf((users + items) / 2, pairs, factors) / SOLVERS.work / 2);
  const { grid = formatGrid([Math.min(SOLVERS.most, solvers), 1]), maxIterations = USUAL.maxIterations } =
    given;
  const gap = given.gap ?? (given.tolerance === undefined ? USUAL.gap : undefined);
  const settings = {
    ...given,
    c: undefined,
    solver: 'als' as const,
    factors,
    confidence,
    l2,
    grid,
    maxIterations,
    gap,
  };
  return { settings, mayVanish: l2 * pairs >= fatal };
}

export async function formulateAls(
  job: Job,
  table: TrainingPairs,
  given: TrainSettings,
): Promise<PairMethod> {
  const { name, pairs, catalogue } = table;
  if (given.factors === 0) throw new InputError('the als loss needs at least one factor');
  const [users, items] = [catalogue.users.ends.length, catalogue.items.ends.length];
  const itemCounts = await pairs.itemCounts(items);
  const { settings, mayVanish } = withDefaults(given, pairs.size, pairs.counts, itemCounts);
  const { factors: rank, confidence, l2, gap = -1, seed = TRAIN_SETTINGS.seed.default } = settings;
  const [ridge, stride] = [l2 * pairs.size, 1 + rank];
  const shown = (value: number) => Number(value.toPrecision(3));
  job.emit(notice(`using --factors ${rank}, --confidence ${shown(confidence)} and --l2 ${shown(l2)}`));
  if (mayVanish) job.emit(warning('the penalty is so strong that every factor may come out as 0'));

  const extent = {
    name,
    largestIndex: users + items,
    sawIndexZero: false,
    rows: pairs.size,
    nonzeros: 2 * pairs.size,
  };
  const { grid, blocks, precision } = arrange(job, extent, settings, stride);
  const { objective, passes } = alsObjective(job, pairs, itemCounts, {
    rank,
    confidence,
    ridge,
    solvers: grid[0],
  });
  const layout = { role: 'features', length: 1 + users + items, blocks, stride, precision };
  const noise = new VectorSpace(job, layout).random({ seed }).minus(0.5);
  // The items start with YᵀY near the penalty, at which neither side's first solve dwarfs the other's.
  const width = Math.sqrt((12 * Math.max(1, ridge)) / items);
  const isItem = noise.filledWith((1 + users) * stride - 1).lessThan(noise.indices());
  return {
    problem: {
      objectiveAt: () => objective,
      gapAfter: gapAfterSweeps,
      penalty: new Penalty(),
      start: placesIn(noise).times(isItem).select(noise.times(width), 0),
    },
    settings,
    method: chooseMethod(settings, { offers: { sweeps: true } }),
    isDone: ({ history }) => ((gapAfterSweeps(history).gap ?? Infinity) <= gap ? 'gap-tolerance' : null),
    record: { l2, confidence },
    grid,
    skippedUsers: 0,
    weightsOf: (x) => Promise.resolve(x),
    passes,
  };
}
