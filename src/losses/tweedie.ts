/** y^(2−p) / ((1−p)(2−p)) + y exp((1−p) s) / (p−1) + exp((2−p) s) / (2−p), for 1 < p < 2 */
import { devianceLoss, divergence } from './deviance.js';
import type { Loss, LossShape } from './loss.js';

const powerOf = ({ parameter }: LossShape) => parameter;

function terms(y: number, s: number, p: number): number[] {
  const [rising, falling] = [Math.exp((2 - p) * s), y > 0 ? y * Math.exp((1 - p) * s) : 0];
  const value = rising / (2 - p) + (falling - y ** (2 - p) / (2 - p)) / (p - 1);
  return [value, rising - falling, (2 - p) * rising + (p - 1) * falling];
}

export const tweedie = {
  ...devianceLoss(powerOf, terms, true),
  parameter: {
    name: 'power' as const,
    about: 'the power of the mean that the variance goes by',
    range: [1, 2],
    usual: 1.5,
  },
  domain: 'not negative',
  unit: ({ centre }, shape) => (shape.scale ?? 1) * centre ** (2 - powerOf(shape)),
  dual: {
    range: ({ targets }) => [targets.select(-Infinity, 0), Infinity],
    // The conjugate has no closed form. Any split of the slope between the two exponentials bounds it, and that by their
    // curvatures is tight near the optimum.
    gap(slopes, { targets, weights, scores }, shape) {
      const [p, scaled] = [powerOf(shape), weights.times(shape.scale ?? 1)];
      const [a, rising] = [slopes.dividedBy(scaled), scores.times(2 - p).exp()];
      const falling = targets.select(
        scores
          .times(1 - p)
          .exp()
          .times(targets),
        0,
      );
      const share = falling.times(p - 1).dividedBy(rising.times(2 - p).plus(falling.times(p - 1)));
      const down = falling.minus(a.minus(rising).plus(falling).times(share)).atLeast(a.times(-1)).atLeast(0);
      const [first, second] = [divergence(a.plus(down), rising), divergence(down, falling)];
      return first
        .dividedBy(2 - p)
        .plus(second.dividedBy(p - 1))
        .times(scaled);
    },
  },
} satisfies Loss;
