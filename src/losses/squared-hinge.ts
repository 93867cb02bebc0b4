/** max(0, 1 − t s)² */
import type { Loss } from './loss.js';

export const squaredHinge = {
  labels: 'classes',
  scalar: {
    value: (t, s) => Math.max(0, 1 - t * s) ** 2,
    slope: (t, s) => -2 * t * Math.max(0, 1 - t * s),
    curvature: (t, s) => (t * s < 1 ? 2 : 0),
  },
  curvature: () => 2,
  hasCurvature: true,
  starts: () => [0],
  levelFor: (mean) => mean,
  dual: {
    range: ({ targets }) => [
      targets.lessThan(0).select(0, -Infinity),
      targets.lessThan(0).select(Infinity, 0),
    ],
    // (m₊ − b/2)² + b m₋, for the slack m = 1 − t s and b = |a|.
    gap(slopes, { targets, weights, scores }) {
      const [b, slack] = [slopes.abs().dividedBy(weights), targets.times(scores).times(-1).plus(1)];
      const apart = slack.atLeast(0).minus(b.times(0.5));
      return apart
        .times(apart)
        .minus(b.times(slack.atMost(0)))
        .times(weights);
    },
  },
  liblinearType: ({ isSparse }) => (isSparse ? 'L1R_L2LOSS_SVC' : 'L2R_L2LOSS_SVC'),
} satisfies Loss;
