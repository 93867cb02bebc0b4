/** y exp(−s) + s − log y − 1 */
import { devianceLoss, divergence } from './deviance.js';
import type { Loss } from './loss.js';

function terms(y: number, s: number): number[] {
  const ratio = y * Math.exp(-s);
  return [ratio - 1 + (s - Math.log(y)), 1 - ratio, ratio];
}

export const gamma: Loss = {
  ...devianceLoss(() => 2, terms, true),
  domain: 'positive',
  dual: {
    range: ({ weights }, { scale = 1 }) => [-Infinity, weights.times(scale)],
    gap(slopes, { targets, weights, scores }, { scale = 1 }) {
      const [scaled, ratios] = [weights.times(scale), scores.times(-1).exp().times(targets)];
      return divergence(slopes.dividedBy(scaled).times(-1).plus(1).atLeast(0), ratios).times(scaled);
    },
  },
};
