/** The gap of a function that offers no dual: Newton's decrement, with differences of gradients if it has no Hessian. */
import type { DistVec } from '../../vector/dist-vec.js';
import type { SolverObjective } from '../objective.js';
import type { Penalty } from '../penalty.js';
import { discard, type Point } from '../point.js';
import { newtonDecrement } from './conjugate-gradients.js';
import { freeAt, UNIT_ROUNDING, type GapMeter } from './meter.js';

/** Of a function whose minimum is 0: the terms that cancel there are taken to be as large as 1, or as its first value. */
const FLOOR = 16 * Number.EPSILON;
/** Differences are taken over a share of ‖x‖, or of this. */
const LEAST_LENGTH = 1e-2;

type Smooth = Pick<SolverObjective, 'evaluate' | 'hessian'>;

async function productsAt(
  f: Smooth,
  point: Point,
  penalty: Penalty,
): Promise<(v: DistVec) => Promise<DistVec>> {
  if (f.hessian) return (await f.hessian(point)).times;
  const { x, gradient } = point;
  const distance = Math.sqrt(UNIT_ROUNDING[x.precision]) * Math.max(await x.norm(), LEAST_LENGTH);
  return async (v) => {
    const step = distance / (await v.norm());
    // The function may not be defined past a bound.
    const near = await f.evaluate(penalty.clamp(x.plus(v.times(step))).persist());
    const product = near.gradient.minus(gradient).dividedBy(step).persist();
    discard(near);
    return product;
  };
}

export const blackBoxGap = (f: Smooth): GapMeter => ({
  estimatesCheaply: false,

  async glance(point, penalty, { value, firstValue }) {
    // Moving each coordinate by its last bits changes the value by this much.
    const grain = await penalty.steepest(point).abs().dot(point.x.abs());
    const floor = FLOOR * Math.min(1, Math.abs(firstValue)) + 4 * UNIT_ROUNDING[point.x.precision] * grain;
    return {
      scale: Math.abs(value),
      floor,
      rounding: 0,
      bound: Infinity,
      isProven: false,
      isProvable: false,
    };
  },

  async estimate(point, penalty, effort, { smoothingError }) {
    const { x } = point;
    const [free, times] = [freeAt(point, penalty).persist(), await productsAt(f, point, penalty)];
    const equations = {
      times: async (v: DistVec) => (await times(v)).times(free),
      precondition: (v: DistVec) => v,
      noise: (first: number) => UNIT_ROUNDING[x.precision] * first,
    };
    const mostProducts = Math.min(effort.mostProducts, 2 * x.length * x.stride + 2);
    const { decrement } = await newtonDecrement(equations, penalty.steepest(point), {
      ...effort,
      mostProducts,
    });
    return { gap: 2 * decrement + smoothingError };
  },
});
