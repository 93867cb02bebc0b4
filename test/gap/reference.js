/**
 * A solver that shares nothing with the product: a barrier method, whose Newton steps come from the QR factor of the
 * rows and never from their squares. Models are `{ w, b }` with a list of weights and an intercept for each score.
 */
const sum = (values) => values.reduce((total, value) => total + value, 0);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const sigmoid = (s) => 1 / (1 + Math.exp(-s));

/** |r| under a barrier of size mu: its slope and curvature. */
function roundedAbs(r, mu) {
  const root = Math.hypot(mu, r);
  return [r / (mu + root), mu / (root * (mu + root))];
}

const pinball = (levelOf) => ({
  isKinked: true,
  value: (y, [s], q) => Math.max(levelOf(y, q) * (y - s), (levelOf(y, q) - 1) * (y - s)),
  terms(y, [s], q, mu) {
    const [slope, curvature] = roundedAbs(s - y, mu);
    return [[slope / 2 + 0.5 - levelOf(y, q)], [[Math.sqrt(curvature / 2)]]];
  },
});

/** `terms` gives the slopes, and rows R for which RᵀR is the Hessian in the scores. */
const LOSSES = {
  logistic: {
    value: (y, [s]) => Math.max(0, -y * s) + Math.log1p(Math.exp(-Math.abs(s))),
    terms: (y, [s]) => [[-y * sigmoid(-y * s)], [[Math.sqrt(sigmoid(s) * sigmoid(-s))]]],
  },
  'squared-hinge': {
    value: (y, [s]) => Math.max(0, 1 - y * s) ** 2,
    terms: (y, [s]) => [[-2 * y * Math.max(0, 1 - y * s)], [[y * s < 1 ? Math.SQRT2 : 0]]],
  },
  squared: { value: (y, [s]) => (s - y) ** 2 / 2, terms: (y, [s]) => [[s - y], [[1]]] },
  hinge: pinball((y) => Number(y > 0)),
  quantile: pinball((_, q) => q),
  softmax: {
    value(y, s) {
      const top = Math.max(...s);
      return (
        top - s[y] + Math.log1p(sum(s.map((each, k) => (k === s.indexOf(top) ? 0 : Math.exp(each - top)))))
      );
    },
    terms(y, s) {
      const e = s.map((each) => Math.exp(each - Math.max(...s)));
      const p = e.map((each) => each / sum(e));
      const toward = (k) => p.map((share, l) => (l === k ? sum(p.filter((_, m) => m !== k)) : -share));
      return [
        toward(y).map((each) => -each),
        p.map((share, k) => toward(k).map((each) => each * Math.sqrt(share))),
      ];
    },
  },
};

/** Σ a b, as if in twice the precision. */
function exactDot(a, b) {
  const highHalf = (x) => x * 134217729 - (x * 134217729 - x);
  let [total, error] = [0, 0];
  for (let i = 0; i < a.length; i++) {
    const product = a[i] * b[i];
    const xh = highHalf(a[i]);
    const yh = highHalf(b[i]);
    const xl = a[i] - xh;
    const yl = b[i] - yh;
    const next = total + product;
    const added = next - total;
    error += total - (next - added) + (product - added) + (xh * yh - product + xh * yl + xl * yh + xl * yl);
    total = next;
  }
  return total + error;
}

/** The least value that has half the weight at or below it. */
export function weightedMedian(values, weights) {
  let left = sum(weights) / 2;
  return values[
    [...values.keys()].sort((a, b) => values[a] - values[b]).find((i) => (left -= weights[i]) <= 0)
  ];
}

function l2Of({ loss, c, l1, l2 }, y, weights) {
  if ((c ?? l1 ?? l2) !== undefined) return l2 ?? (c ? 1 / (c * sum(weights)) : 0);
  if (loss !== 'quantile') return 1 / sum(weights);
  const centre = weightedMedian(y, weights);
  const distances = y.map((each) => Math.abs(each - centre));
  const ofOthers = weights.map((weight, i) => distances[i] && weight);
  return 1 / sum(weights) / (weightedMedian(distances, weights) || weightedMedian(distances, ofOthers));
}

/** Columns, and measured labels, are taken from a middle value where an intercept makes up for it. */
export function framed({ x, y, settings, rowWeights = y.map(() => 1) }) {
  const { loss, quantile, intercept = true, l1 = 0, lower = -Infinity, upper = Infinity } = settings;
  const l2 = l2Of(settings, y, rowWeights);
  const isMeasured = loss === 'squared' || loss === 'quantile';
  const origins = x[0].map((_, j) => (intercept ? median(x.map((row) => row[j])) : 0));
  const labelOrigin = intercept && isMeasured ? median(y) : 0;
  const used = [...y.keys()].filter((i) => rowWeights[i] > 0);
  return {
    ...{ loss: LOSSES[loss], quantile, intercept, l1, l2, lower, upper, origins, labelOrigin },
    rows: used.map((i) => [1, ...x[i].map((value, j) => value - origins[j])]),
    y: used.map((i) => y[i] - labelOrigin),
    shares: used.map((i) => rowWeights[i] / sum(rowWeights)),
    outputs: loss === 'softmax' ? 3 : 1,
    unit: isMeasured ? median(y.map((each) => Math.abs(each - median(y)))) || 1 : 1,
  };
}

/** For each score, the intercept in the frame and then the weights. */
export const inFrame = ({ origins, labelOrigin }, { w, b }) =>
  w.map((own, k) => [exactDot([b[k], -labelOrigin, ...own], [1, 1, ...origins]), ...own]);

export const scoresOf = ({ rows }, model) => rows.map((row) => model.map((own) => exactDot(row, own)));

export const lossesOf = (frame, model) =>
  scoresOf(frame, model).map((s, i) => frame.loss.value(frame.y[i], s, frame.quantile));

export const penaltyOf = ({ l1, l2 }, model) =>
  sum(model.flatMap((own) => own.slice(1).map((w) => l1 * Math.abs(w) + (l2 / 2) * w * w)));

/** Adds a row to the triangular factor, by Givens rotations. */
function absorb(factor, row) {
  for (let j = 0; j < row.length; j++) {
    if (row[j] === 0) continue;
    const own = factor[j];
    const norm = Math.hypot(own[j], row[j]);
    const c = own[j] / norm;
    const s = row[j] / norm;
    for (let k = j; k < row.length; k++) {
      const above = own[k];
      own[k] = c * above + s * row[k];
      row[k] = c * row[k] - s * above;
    }
  }
}

/** −(RᵀR)⁻¹ g, without the unknowns that depend on those before them. */
function newtonStep(factor, gradient) {
  const size = gradient.length;
  const isLost = factor.map(
    (own, j) => !(Math.abs(own[j]) > 1e-14 * Math.hypot(...factor.map((row) => row[j]))),
  );
  const d = new Array(size).fill(0);
  for (let j = 0; j < size; j++)
    d[j] = isLost[j]
      ? 0
      : (-gradient[j] - sum(d.slice(0, j).map((each, i) => each * factor[i][j]))) / factor[j][j];
  for (let j = size - 1; j >= 0; j--)
    d[j] = isLost[j] ? 0 : (d[j] - sum(d.map((each, k) => (k > j ? each * factor[j][k] : 0)))) / factor[j][j];
  return d;
}

/** Where a rising slope crosses 0. */
function rootOf(slopeAt) {
  let [low, high] = [0, 1];
  while (slopeAt(high) < 0 && high < 1e6) [low, high] = [high, 4 * high];
  for (let cuts = 0; cuts < 80 && high - low > 0.01 * high; cuts++) {
    const middle = low > 0 ? (low + high) / 2 : high / 8;
    if (slopeAt(middle) < 0) low = middle;
    else high = middle;
  }
  return low;
}

/** The slope and curvature of all that acts on one weight alone, under a barrier that may cost `slack`. */
function weightTerms({ l1, l2, lower, upper }, w, slack) {
  const [slope, curvature] = l1 > 0 ? roundedAbs(w, slack / l1) : [0, 0];
  const [below, above] = [1 / (w - lower), 1 / (upper - w)];
  if (w <= lower || w >= upper) return [NaN, NaN];
  return [
    l2 * w + l1 * slope + slack * (above - below),
    l2 + l1 * curvature + slack * (above ** 2 + below ** 2),
  ];
}

/** One damped Newton step. Returns the new model, and what the step gained to first order. */
function descend(frame, model, mu, slack) {
  const { loss, rows, y, shares, quantile, intercept } = frame;
  const width = rows[0].length;
  const flat = model.flat();
  const isWeight = (j) => j % width > 0;
  const scores = scoresOf(frame, model);
  const own = flat.map((w, j) => (isWeight(j) ? weightTerms(frame, w, slack) : [0, 0]));
  const factor = own.map(([, curvature], j) =>
    new Float64Array(flat.length).fill(Math.sqrt(curvature), j, j + 1),
  );
  const terms = rows.map((_, i) => loss.terms(y[i], scores[i], quantile, mu));
  // Adding a number to every intercept of a softmax changes nothing, so the first stays at 0.
  const entry = (i, j) =>
    isWeight(j) || (intercept && (j > 0 || model.length === 1)) ? rows[i][j % width] : 0;
  const row = new Float64Array(flat.length);
  terms.forEach(([, roots], i) => {
    for (const root of roots) {
      for (let j = 0; j < row.length; j++)
        row[j] = Math.sqrt(shares[i]) * root[Math.floor(j / width)] * entry(i, j);
      absorb(factor, row);
    }
  });
  const gradient = own.map(
    ([slope], j) =>
      slope +
      exactDot(
        terms.map(([slopes], i) => shares[i] * slopes[Math.floor(j / width)]),
        rows.map((_, i) => entry(i, j)),
      ),
  );
  const d = newtonStep(factor, gradient);
  const direction = model.map((_, k) => d.slice(k * width, (k + 1) * width));
  const changes = scoresOf(frame, direction);
  const slopeAt = (t) =>
    sum(
      changes.map((change, i) => {
        const [slopes] = loss.terms(
          y[i],
          scores[i].map((s, k) => s + t * change[k]),
          quantile,
          mu,
        );
        return shares[i] * sum(slopes.map((slope, k) => slope * change[k]));
      }),
    ) + sum(flat.map((w, j) => (isWeight(j) ? d[j] * weightTerms(frame, w + t * d[j], slack)[0] : 0)));
  const step = slopeAt(0) < 0 ? rootOf(slopeAt) : 0;
  return {
    model: model.map((each, k) => each.map((w, j) => w + step * direction[k][j])),
    gain: -step * slopeAt(0),
    step,
  };
}

/** `sizeOf` is what the objective's gap at a model is relative to. */
export function solveIndependently(frame, sizeOf) {
  const { rows, outputs, unit, loss, l1, lower, upper } = frame;
  const inside = (j) =>
    lower === 0 ? (1e-3 * unit) / Math.max(...rows.map((row) => Math.abs(row[j])), 1e-9) : 0;
  let model = Array.from({ length: outputs }, () => rows[0].map((_, j) => j && inside(j)));
  const hasBarrier = loss.isKinked || l1 > 0 || lower > -Infinity || upper < Infinity;
  const last = loss.isKinked ? 1e-8 : 1e-10;
  for (let share = hasBarrier ? 1 : last; share > last / 2; share /= 10) {
    for (let steps = 0; steps < 60; steps++) {
      const size = sizeOf(model);
      const next = descend(frame, model, share * size, (share * size) / rows[0].length);
      model = next.model;
      // A row whose loss is dying away gains little at each step, but asks for a long one.
      if (!(next.gain > (share * size) / 100) && next.step < 1.5) break;
    }
  }
  return model;
}
