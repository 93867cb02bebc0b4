/** log(1 + exp(−t s)) */
import { marginRange, relativeEntropy, type Elementwise, type Loss } from './loss.js';

export const sigmoid = (s: number) => (s < 0 ? Math.exp(s) / (1 + Math.exp(s)) : 1 / (1 + Math.exp(-s)));
const logSigmoid = (s: number) => Math.min(s, 0) - Math.log1p(Math.exp(-Math.abs(s)));
const logSigmoids = <V extends Elementwise<V>>(s: V) =>
  s.atMost(0).minus(s.abs().times(-1).exp().plus(1).log());

export const logistic = {
  labels: 'classes',
  scalar: {
    value: (t, s) => -logSigmoid(t * s),
    slope: (t, s) => -t * sigmoid(-t * s),
    curvature: (_, s) => sigmoid(s) * sigmoid(-s),
  },
  curvature: () => 1 / 4,
  hasCurvature: true,
  starts: () => [0],
  levelFor: (mean) => Math.log((1 + mean) / (1 - mean)),
  dual: {
    range: marginRange,
    // The relative entropy of two coins: one that errs with the chance q = |a|, and the model's.
    gap(slopes, { targets, weights, scores }) {
      const [q, margins] = [slopes.abs().dividedBy(weights), targets.times(scores)];
      const entropies = relativeEntropy(q, 1).plus(relativeEntropy(q.times(-1).plus(1), 1));
      return entropies.plus(q.times(margins)).minus(logSigmoids(margins)).times(weights);
    },
  },
  // One-vs-rest gives each class a probability of its own, and those are scaled to add up to 1.
  link: { logit: logSigmoid, logits: logSigmoids },
  likelihood: { information: ({ curvatures }) => curvatures, hasDispersion: false },
  liblinearType: ({ isSparse }) => (isSparse ? 'L1R_LR' : 'L2R_LR'),
} satisfies Loss;
