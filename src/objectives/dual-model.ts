/** The driver's handle on the dual of a linear model with an L2 penalty, which has a slope for each row and score. */
import type { DescendDual } from '../../actors/descent/dual/solve.js';
import type { DistVec } from '../vector/dist-vec.js';
import type { LinearModel } from './linear-model.js';
import { MOMENT } from './newton/costs.js';
import type { Point } from './point.js';
import { solversFor, stacked, totalsOf } from './solutions.js';

/** An iteration is a few seconds' worth of passes, within these limits. */
const PASSES = { least: 5, most: 100 };

/** A gap to work toward, in the objective's units and relative to it. The smaller counts. */
export interface Aim {
  absolute: number;
  relative: number;
}

export class DualModel {
  constructor(
    private readonly model: LinearModel,
    /** Where the last fit on these rows ended. */
    readonly inherited?: DistVec,
  ) {}

  slopesAt({ cache }: Point): DistVec {
    return this.model.loss.derivative((cache as { scores: DistVec }).scores, 1);
  }

  /** Coordinate descent from these slopes, or from 0, and from the point's intercepts. Its vectors are persisted. */
  async descend(from: Point, slopes: DistVec | null, aim: Aim, seed: number) {
    const { loss, coordinates, l2, intercept, curvature, costs, isStandardized, lane } = this.model;
    await lane.meet();
    const { data, targets, rowWeights, totalWeight } = loss.batch;
    const { factors, shifts, penalised } = coordinates;
    const { job, featureLayout, exampleLayout } = data;
    const { stride } = targets;
    const solvers = solversFor(lane, stride);
    const inverseUnits = penalised.select(factors.dividedBy(penalised), 0);
    const mostPasses = Math.min(Math.max(Math.ceil(MOMENT / 2 / costs.pass), PASSES.least), PASSES.most);
    const solution = job.define<DescendDual>(solvers, {
      type: 'descend-dual',
      ...data.longRows(),
      loss: loss.loss,
      curvature,
      reach: 1 / (l2 * totalWeight),
      targets: targets.toValue(),
      weights: rowWeights.toValue(),
      slopes: slopes?.toValue() ?? null,
      blocks: featureLayout.blocks,
      x: from.x.toValue(),
      factors: factors.toValue(),
      shifts: intercept ? shifts.toValue() : null,
      reaches: isStandardized ? inverseUnits.times(inverseUnits).toValue() : null,
      goal: { absolute: (aim.absolute * totalWeight) / stride, relative: aim.relative, mostPasses, seed },
    });
    const solutions = { solvers, lane: lane.index, solution };
    const x = from.x
      .filledWith(0)
      .plus(stacked(job, solutions, 'x', featureLayout))
      .persist();
    const reached = stacked(job, solutions, 'rows', exampleLayout).persist();
    const [gap, passes] = await totalsOf(job, solutions);
    data.passes += (2 * passes) / stride;
    return { x, slopes: reached, gap: gap / totalWeight };
  }
}
