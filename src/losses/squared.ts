/** ½ (s − y)² */
import type { Loss } from './loss.js';

export const squared = {
  labels: 'numbers',
  scalar: { value: (y, s) => 0.5 * (s - y) ** 2, slope: (y, s) => s - y, curvature: () => 1 },
  curvature: () => 1,
  hasCurvature: true,
  isQuadratic: true,
  isOfResidual: true,
  starts: ({ centre }) => [centre],
  dual: {
    range: () => [-Infinity, Infinity],
    gap(slopes, { targets, weights, scores }) {
      const apart = scores.minus(targets).minus(slopes.dividedBy(weights));
      return apart.times(apart).times(weights).times(0.5);
    },
  },
  likelihood: { information: ({ weights }) => weights, hasDispersion: true },
  liblinearType: () => 'L2R_L2LOSS_SVR',
} satisfies Loss;
