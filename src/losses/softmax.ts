/** −Σ t log p over a row's classes, for p = softmax(s). Its kernel gives c = ω p Σ t in place of curvatures. */
import { logistic } from './logistic.js';
import { relativeEntropy, type Loss } from './loss.js';

export const softmax: Loss = {
  labels: 'classes',
  couplesScores: true,
  curvature: ({ classes }) => (classes - 1) / classes ** 2,
  hasCurvature: true,
  starts: () => [0],
  dual: {
    // A row's slopes must also add up to 0.
    range: ({ targets, weights }) => [targets.times(weights).times(-1), Infinity],
    // The relative entropy of the masses a + ω t from the model's.
    gap(slopes, { targets, weights, curvatures }) {
      const masses = slopes.plus(targets.times(weights));
      return relativeEntropy(masses, curvatures).minus(masses).plus(curvatures);
    },
  },
  link: { logit: (score) => score, logits: (scores) => scores },
  // Under a logistic type, LIBLINEAR would give several scores the probabilities of one-vs-rest.
  liblinearType: (model) => (model.scores > 1 ? 'MCSVM_CS' : logistic.liblinearType(model)),
};
