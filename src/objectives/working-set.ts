/** The driver's handle on the columns of a linear model that have a weight, or are near to getting one. */
import type { DescendColumns, PlaceSolutions } from '../../actors/descent/primal/solve.js';
import { interceptMask } from '../data/dataset.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf } from '../vector/layout.js';
import { weightedQuantile } from '../vector/median.js';
import { rowDots } from '../vector/stacks.js';
import { heldColumnsOf } from '../data/held-columns.js';
import type { LinearModel } from './linear-model.js';
import { MOMENT } from './newton/costs.js';
import type { Penalty } from './penalty.js';
import type { Point } from './point.js';
import { solversFor, stacked, totalsOf } from './solutions.js';

/** A weight of 0 is in the working set if the loss pulls on it with this share of l1. */
const NEAR = 0.8;
/** A set has room for this many times the weights that are not 0, and at least this many for each row and score. */
const ROOM = { growth: 3, aRow: 0.25, least: 1000 };
/** The share of its gap that a set is left with, as others may then want to join: if it lacked room, and if not. */
const LEFT = { partial: 0.5, whole: 0.02 };
/** Columns are fetched down to this share of that pull, to serve later sets too. */
const SPARE = 0.6;
/** The entries that an iteration may read: a few seconds' worth, or this many passes. */
const MOST_PASSES = 50;

export interface SetAim {
  /** The gap to prove, and the one from which an estimate may stand in for the rest of a proof. */
  absolute: number;
  estimable: number;
}

export class WorkingSet {
  constructor(private readonly model: LinearModel) {}

  /** Minimizes over a working set. The vectors are persisted. */
  async descend(from: Point, penalty: Penalty, aim: SetAim, seed: number) {
    const { loss, coordinates, l2, costs, lane } = this.model;
    const { data, targets, rowWeights, totalWeight } = loss.batch;
    const { job, exampleLayout } = data;
    const { stride, layout } = from.x;
    const { pressures, threshold } = await this.choose(from, penalty);
    await lane.meet();
    const { places, columns } = heldColumnsOf(data).take();
    const choice = { places, pressures: pressures.toValue(), threshold, stride };
    const solvers = solversFor(lane, stride);
    const named = (vector: DistVec | undefined) => vector?.toValue() ?? null;
    const { l1, lower, upper } = penalty.vectorsLike(coordinates.factors);
    const solution = job.define<DescendColumns>(solvers, {
      type: 'descend-columns',
      blocks: blocksOf(layout),
      choice,
      columns,
      vectors: {
        x: from.x.toValue(),
        factors: coordinates.factors.toValue(),
        shifts: coordinates.shifts.toValue(),
        penalised: coordinates.penalised.toValue(),
        l1: named(l1),
        lower: named(lower),
        upper: named(upper),
      },
      l2,
      loss: loss.loss,
      partitions: exampleLayout.blocks,
      targets: targets.toValue(),
      weights: rowWeights.toValue(),
      totalWeight,
      goal: {
        absolute: aim.absolute / stride,
        estimable: l2 > 0 ? 0 : aim.estimable / stride,
        share: threshold > 1 ? LEFT.partial : LEFT.whole,
        mostWork: Math.max(MOMENT, (MOST_PASSES * costs.pass) / stride),
        seed,
      },
    });
    const solutions = { solvers, lane: lane.index, solution };
    const message = { type: 'place-solutions', ...solutions, choice, x: from.x.toValue() } as const;
    const x = DistVec.of(job, layout, job.define<PlaceSolutions>(blocksOf(layout), message)).persist();
    const scores = stacked(job, solutions, 'rows', exampleLayout).persist();
    pressures.unpersist();
    const [gap, estimate, stuck, work] = await totalsOf(job, solutions);
    data.passes += work / costs.pass;
    return { x, scores, gap, estimate, isStuck: stuck === stride };
  }

  private async choose(from: Point, penalty: Penalty) {
    const { loss, coordinates } = this.model;
    const { data } = loss.batch;
    const { stride } = from.x;
    const rows = data.exampleLayout.length;
    const pressuresWith = (added: DistVec | number) =>
      interceptMask(data).select(0, penalty.pressures(from, added));
    const pressures = pressuresWith(0).persist();
    const [size, moving] = await countsFrom(pressures, [NEAR, Infinity]);
    const room = Math.max(ROOM.growth * moving, Math.max(ROOM.least, ROOM.aRow * rows) * stride);
    const threshold = size > room ? Math.max(NEAR, await thresholdFor(pressures, NEAR, size - room)) : NEAR;
    // A column that the loss does not pull on now may come to be pulled as hard as it would be by chance.
    const byChance = coordinates.factors.select(Math.sqrt((2 * Math.abs(from.value)) / rows), 0);
    const ofAny = (mask: DistVec) => (stride > 1 ? rowDots(mask, null) : mask);
    await heldColumnsOf(data).include(
      ofAny(reaching(pressures, threshold)),
      ofAny(reaching(pressuresWith(byChance), SPARE * NEAR)),
    );
    return { pressures, threshold };
  }
}

const reaching = (pressures: DistVec, level: number) => pressures.lessThan(level).select(0, 1);

/** How many reach each level. */
const countsFrom = (pressures: DistVec, levels: number[]) =>
  DistVec.dots(levels.map((level) => [reaching(pressures, level), pressures.filledWith(1)]));

/** About the level that leaves out this many of those from `least` up. */
const thresholdFor = async (pressures: DistVec, least: number, leftOut: number) =>
  (await weightedQuantile([[pressures, reaching(pressures, least)]], () => leftOut, 2)) ?? least;
