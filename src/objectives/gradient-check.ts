import { check, checkOptions } from '../options/check.js';
import { type Declarations } from '../options/declaration.js';
import { instanceOf, positive, whole } from '../options/kinds.js';
import { Scope } from '../runtime/driver/scope.js';
import { DistVec } from '../vector/dist-vec.js';
import { VectorSpace } from '../vector/space.js';
import type { SolverObjective as Internal } from './objective.js';
import { discard, type Point } from './point.js';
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
  /** Random directions to try. */
  directions?: number;
  /** The largest relative error that passes. */
  tolerance?: number;
  seed?: number;
}

const F32_TOLERANCE = 1e-2;

export const GRADIENT_CHECK_OPTIONS = {
  directions: { kind: whole(1, 1000), help: 'random directions to try', default: 4 },
  tolerance: {
    kind: positive,
    help: 'the largest relative error that passes',
    default: 1e-5,
    defaultWords: `or ${F32_TOLERANCE} in f32`,
  },
  seed: { kind: whole(0), help: 'for the directions', default: 0 },
} satisfies Declarations<GradientCheckOptions>;

const relative = (difference: number, size: number) =>
  difference === 0 ? 0 : Number.isNaN(difference / size) ? Infinity : difference / size;

async function checkAlong(f: Internal, point: Point, d: DistVec, tolerance: number) {
  const claimed = await point.gradient.dot(d);
  const product = (await (await f.hessian?.(point))?.times(d))?.persist();
  // What rounding hides even at the longest distance cannot be judged.
  const noise = (8 * Number.EPSILON * Math.abs(point.value)) / DISTANCES[0] / tolerance;
  let best = { claimed, measured: NaN, error: Infinity, hessianError: Infinity };
  for (const h of DISTANCES) {
    const [up, down] = await Promise.all(
      [h, -h].map((step) => f.evaluate(point.x.plus(d.times(step)).persist())),
    );
    const measured = (up.value - down.value) / (2 * h);
    // At a stationary point, the only scale is how much the slope changes over the distance.
    const bend = Math.abs(up.value + down.value - 2 * point.value) / h;
    const size = Math.max(Math.abs(measured), Math.abs(claimed), noise, bend);
    const error = relative(Math.abs(measured - claimed), size);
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
  for (const spent of [d, product]) spent?.unpersist();
  return best;
}

/** Compares an objective's gradient, and its Hessian if it has one, with central differences along random directions. */
export async function checkGradient(
  objective: Objective,
  at: DistVec,
  options: GradientCheckOptions = {},
): Promise<GradientCheck> {
  check('the point', at ?? null, instanceOf(DistVec, 'a DistVec'));
  const {
    directions = GRADIENT_CHECK_OPTIONS.directions.default,
    seed = GRADIENT_CHECK_OPTIONS.seed.default,
    tolerance = at.precision === 'f32' ? F32_TOLERANCE : GRADIENT_CHECK_OPTIONS.tolerance.default,
  } = checkOptions(options, GRADIENT_CHECK_OPTIONS);
  const f = internalObjective(objective);
  const checkAll = async () => {
    const point = await f.evaluate(at.persist());
    const checks = [];
    for (let i = 0; i < directions; i++) {
      const random = new VectorSpace(at.job, at.layout).random({ seed: seed + i });
      checks.push(
        await checkAlong(f, point, random.minus(0.5).times(point.x.abs().plus(1)).persist(), tolerance),
      );
    }
    return checks;
  };
  const scope = new Scope(at.job);
  const checks = await scope.run(checkAll).finally(() => scope.end());
  const relativeError = Math.max(...checks.map(({ error }) => error));
  const hessianRelativeError = f.hessian ? Math.max(...checks.map(({ hessianError }) => hessianError)) : null;
  return {
    passed: Math.max(relativeError, hessianRelativeError ?? 0) <= tolerance,
    relativeError,
    hessianRelativeError,
    slopes: checks.map(({ claimed, measured }) => ({ claimed, measured })),
  };
}
