import { lossCode, SCALAR_LOSS_NAMES } from '#src/kernels/losses';
import { LENGTHS, times, reals, blank, rowWeights, sum, product } from './arrays.js';

const STEP = 0.7;
const [QUANTILE, POWER, SCALE] = [0.3, 1.4, 0.8];
const scaled = (...terms) => terms.map((term) => SCALE * term);

/** Huber's rounding of a loss whose slope in r is `low` below 0 and `high` above, with the derivatives in −r. */
function rounded(r, low, high, width) {
  if (r > low * width && r < high * width) return [r ** 2 / (2 * width), -r / width, 1 / width];
  const slope = r > 0 ? high : low;
  return [slope * r - (width * slope ** 2) / 2, -slope, 0];
}

/** The loss, its slope and its curvature, as a textbook writes them. */
const TEXTBOOK = {
  logistic: (t, s) => [
    Math.log(1 + Math.exp(-t * s)),
    -t / (1 + Math.exp(t * s)),
    0.25 / Math.cosh(s / 2) ** 2,
  ],
  'squared-hinge': (t, s) => (t * s < 1 ? [(t - s) ** 2, 2 * (s - t), 2] : [0, 0, 0]),
  squared: (y, s) => [(y - s) ** 2 / 2, s - y, 1],
  hinge: (t, s, width) => rounded(1 - t * s, 0, 1, width).map((x, order) => (order === 1 ? t * x : x)),
  quantile: (y, s, width) => rounded(y - s, QUANTILE - 1, QUANTILE, width),
  poisson: (y, s) => scaled(Math.exp(s) - y * s + (y && y * Math.log(y)) - y, Math.exp(s) - y, Math.exp(s)),
  gamma: (y, s) => scaled(y * Math.exp(-s) + s - Math.log(y) - 1, 1 - y * Math.exp(-s), y * Math.exp(-s)),
  huber: (y, s) => rounded(y - s, -QUANTILE, QUANTILE, 1),
  tweedie(y, s) {
    const [a, b] = [1 - POWER, 2 - POWER];
    const [low, high] = [y * Math.exp(a * s), Math.exp(b * s)];
    return scaled(y ** b / (a * b) - low / a + high / b, high - low, b * high - a * low);
  },
};

const LABELS = {
  squared: (y) => y,
  quantile: (y) => y,
  huber: (y) => y,
  poisson: (y) => Math.max(0, y),
  gamma: (y) => 0.1 + Math.abs(y),
  tweedie: (y) => Math.max(0, y),
};

function softmaxTerms(targets, scores) {
  const total = sum(scores.length, (k) => Math.exp(scores[k]));
  const mass = sum(targets.length, (k) => targets[k]);
  return scores.map((score, k) => {
    const p = Math.exp(score) / total;
    return [-targets[k] * Math.log(p), p * mass - targets[k], p * mass];
  });
}

/** The arguments that `loss` and `softmax` share, after those in `first`. `termsOf` takes a row's targets and scores. */
function rowsCase(name, first, targets, [rows, stride, searching], termsOf) {
  const length = rows * stride;
  const [weights, scores, direction] = [rowWeights(rows), reals(length), searching ? reals(length) : null];
  const along = (i) => direction?.[i] ?? 0;
  const terms = times(rows, (row) => {
    const own = (of) => times(stride, (k) => of(row * stride + k));
    return termsOf(
      own((i) => targets[i]),
      own((i) => scores[i] + STEP * along(i)),
    );
  }).flat();
  const term = (order) => (i) => weights[Math.floor(i / stride)] * terms[i][order];
  const perScore = searching ? [null, null] : [blank(length), blank(length)];
  const totalsAt = first.length + 5;
  return {
    name: `${name}, ${rows} × ${stride}${searching ? ', along a direction' : ''}`,
    args: [...first, targets, weights, scores, direction, STEP, blank(2), ...perScore],
    truth: {
      [totalsAt]: [sum(length, term(0)), sum(length, (i) => term(1)(i) * along(i))],
      ...(!searching && { [totalsAt + 1]: times(length, term(1)), [totalsAt + 2]: times(length, term(2)) }),
    },
  };
}

const SEARCHING = [false, true];

export const GENERATORS = {
  *loss() {
    const losses = [...product(SCALAR_LOSS_NAMES, [0.8]), ...product(['hinge', 'quantile'], [0])];
    for (const [[name, smoothing], ...shape] of product(losses, LENGTHS, [1, 3], SEARCHING)) {
      const targets = reals(shape[0] * shape[1]).map(LABELS[name] ?? Math.sign);
      const code = lossCode(name, {
        parameter: name === 'tweedie' ? POWER : QUANTILE,
        smoothing,
        scale: SCALE,
      });
      yield rowsCase(`${name} rounded by ${smoothing}`, [code], targets, shape, (ys, scores) =>
        scores.map((score, k) => TEXTBOOK[name](ys[k], score, smoothing)),
      );
    }
  },

  *softmax() {
    for (const shape of [...product([3], [512, 700], SEARCHING), ...product(LENGTHS, [2, 9], SEARCHING)]) {
      const targets = reals(shape[0] * shape[1]).map((x) => Math.max(0, x - 0.5));
      yield rowsCase('weighted labels', [], targets, shape, softmaxTerms);
    }
  },
};
