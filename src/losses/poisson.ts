/** exp(s) − y s + y log y − y */
import { devianceLoss, divergence } from './deviance.js';
import type { Loss } from './loss.js';

function terms(y: number, s: number): number[] {
  const mean = Math.exp(s);
  return [mean - y + (y > 0 ? y * (Math.log(y) - s) : 0), mean - y, mean];
}

export const poisson: Loss = {
  ...devianceLoss(() => 1, terms, false),
  domain: 'not negative',
  dual: {
    range: ({ targets, weights }, { scale = 1 }) => [targets.times(weights).times(-scale), Infinity],
    gap(slopes, { targets, weights, scores }, { scale = 1 }) {
      const scaled = weights.times(scale);
      return divergence(slopes.dividedBy(scaled).plus(targets).atLeast(0), scores.exp()).times(scaled);
    },
  },
};
