import { checkOptions, checkPositive, checkWhole } from '../checks.js';
import type { Value } from '../runtime/driver/lineage.js';
import type { DistVec } from '../vector/dist-vec.js';
import { VectorSpace } from '../vector/space.js';
import { discard } from './objective.js';
import { internalObjective, type Objective } from './user.js';

/** Relative to the size of x. Rounding spoils short differences and curvature long ones, so the best of these counts. */
const DISTANCES = [1e-2, 1e-4, 1e-6];

export interface GradientCheck {
  passed: boolean;
  /** The largest, over the directions. The Hessian's is null if the objective has none. */
  relativeError: number;
  hessianRelativeError: number | null;
  /** For each direction, the slope that the gradient claims, and the one that the values show. */
  slopes: { claimed: number; measured: number }[];
}

export interface GradientCheckOptions {
  /** Random directions to try. The default is 4. */
  directions?: number;
  /** The default is 1e-5, or 1e-2 in f32. */
  tolerance?: number;
  seed?: number;
}

const relative = (difference: number, size: number) =>
  difference === 0 ? 0 : Number.isNaN(difference / size) ? Infinity : difference / size;

/** Compares an objective's gradient, and its Hessian if it has one, with central differences along random directions. */
export async function checkGradient(
  objective: Objective,
  at: DistVec,
  options: GradientCheckOptions = {},
): Promise<GradientCheck> {
  const {
    directions = 4,
    seed = 0,
    tolerance = at.precision === 'f32' ? 1e-2 : 1e-5,
  } = checkOptions(options, {
    directions: (name, value) => checkWhole(name, value, 1, 1000),
    tolerance: checkPositive,
    seed: (name, value) => checkWhole(name, value, 0),
  });
  const { job } = at;
  const f = internalObjective(objective);
  const [outer, scope] = [job.scope, new Set<Value>()];
  job.scope = scope;
  try {
    const point = await f.evaluate(at.persist());
    const [slopes, errors, hessianErrors]: [GradientCheck['slopes'], number[], number[]] = [[], [], []];
    for (let i = 0; i < directions; i++) {
      const random = new VectorSpace(job, at.layout).random({ seed: seed + i });
      const d = random.minus(0.5).times(point.x.abs().plus(1)).persist();
      const claimed = await point.gradient.dot(d);
      const product = (await (await f.hessian?.(point))?.times(d))?.persist();
      let best = { measured: NaN, error: Infinity, hessianError: Infinity };
      for (const h of DISTANCES) {
        const [up, down] = await Promise.all(
          [h, -h].map((step) => f.evaluate(point.x.plus(d.times(step)).persist())),
        );
        const measured = (up.value - down.value) / (2 * h);
        // Where the slope is about 0, the rounding of the values is all that a difference shows.
        const noise = (8 * Number.EPSILON * Math.abs(point.value)) / h / tolerance;
        const error = relative(
          Math.abs(measured - claimed),
          Math.max(Math.abs(measured), Math.abs(claimed), noise),
        );
        if (error < best.error) best = { ...best, measured, error };
        if (product) {
          const change = up.gradient.minus(down.gradient).times(1 / (2 * h));
          const [apart, ...sizes] = await Promise.all(
            [change.minus(product), change, product].map((each) => each.norm()),
          );
          best.hessianError = Math.min(best.hessianError, relative(apart, Math.max(...sizes)));
        }
        for (const near of [up, down]) discard(near);
      }
      slopes.push({ claimed, measured: best.measured });
      errors.push(best.error);
      hessianErrors.push(best.hessianError);
    }
    const [relativeError, hessianRelativeError] = [
      Math.max(...errors),
      f.hessian ? Math.max(...hessianErrors) : null,
    ];
    return {
      passed: Math.max(relativeError, hessianRelativeError ?? 0) <= tolerance,
      relativeError,
      hessianRelativeError,
      slopes,
    };
  } finally {
    for (const value of scope) job.unpersist(value);
    job.scope = outer;
  }
}
