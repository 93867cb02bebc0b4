/** r² / 2 for |r| ≤ δ, and δ (|r| − δ / 2) beyond, where r = s − y */
import type { Loss, LossShape } from './loss.js';

const clipped = (r: number, { parameter: delta }: LossShape) => Math.min(delta, Math.max(-delta, r));

export const huber = {
  labels: 'numbers',
  scalar: {
    value: (y, s, shape) => clipped(s - y, shape) * (s - y - clipped(s - y, shape) / 2),
    slope: (y, s, shape) => clipped(s - y, shape),
    curvature: (y, s, { parameter: delta }) => Number(Math.abs(s - y) <= delta),
  },
  parameter: {
    name: 'delta' as const,
    about: 'the error beyond which the loss grows only in proportion',
    range: [0, Infinity],
    usual: 1.345,
    followsSpread: true,
  },
  curvature: ({ spread }, { parameter: delta }) => Math.min(1, delta / spread),
  hasCurvature: true,
  isOfResidual: true,
  resistsOutliers: true,
  starts: ({ centre }) => [centre],
  dual: {
    range: ({ weights }, { parameter: delta }) => [weights.times(-delta), weights.times(delta)],
    gap(slopes, { targets, weights, scores }, { parameter: delta }) {
      const r = scores.minus(targets);
      const own = r.atLeast(-delta).atMost(delta).times(weights);
      return own.minus(slopes).times(r.minus(own.plus(slopes).dividedBy(weights).times(0.5)));
    },
  },
  liblinearType: () => 'L2R_L2LOSS_SVR',
} satisfies Loss;
