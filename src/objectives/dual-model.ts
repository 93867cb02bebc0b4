/** The driver's handle on the dual of a linear model with an L2 penalty, which has a slope for each row and score. */
import type { DescendDual, ReadSolution, StackSolutions } from '../../actors/descent/dual.js';
import { groupName } from '../runtime/group.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, shapeOf, type Layout } from '../vector/layout.js';
import type { LinearModel } from './linear-model.js';
import { MOMENT } from './newton/costs.js';
import type { Point } from './point.js';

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
    const { loss, coordinates, l2, intercept, curvature, costs, isStandardized } = this.model;
    const { data, targets, rowWeights, totalWeight } = loss.batch;
    const { factors, shifts, penalised } = coordinates;
    const { job, featureLayout, exampleLayout } = data;
    const { stride } = targets;
    const solvers = groupName('block', 'dual', stride);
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
    const stacked = (field: 'x' | 'slopes', over: Layout) => {
      const layout = { ...over, stride };
      const message = { type: 'stack-solutions', solvers, solution, field, shape: shapeOf(layout) } as const;
      return DistVec.of(job, layout, job.define<StackSolutions>(blocksOf(layout), message));
    };
    const x = from.x.filledWith(0).plus(stacked('x', featureLayout)).persist();
    const reached = stacked('slopes', exampleLayout).persist();
    const totals = { type: 'read-solution', solution, field: 'totals', from: 0, to: 2 } as const;
    const [gap, passes] = await job.fold<ReadSolution>(solvers, totals);
    data.passes += (2 * passes) / stride;
    return { x, slopes: reached, gap: gap / totalWeight };
  }
}
