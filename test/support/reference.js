/** Linear models by plain coordinate descent, which shares no code with the solvers. */
import { dense, dot, parsed, sum } from './training.js';

/** `bound` is the most that the second derivative can be. Classes must be labelled −1 and +1. */
export const LOSSES = {
  logistic: {
    value: (y, s) => Math.log1p(Math.exp(-y * s)),
    slope: (y, s) => -y / (1 + Math.exp(y * s)),
    bound: 1 / 4,
  },
  'squared-hinge': {
    value: (y, s) => Math.max(0, 1 - y * s) ** 2,
    slope: (y, s) => -2 * y * Math.max(0, 1 - y * s),
    bound: 2,
  },
  squared: { value: (y, s) => (s - y) ** 2 / 2, slope: (y, s) => s - y, bound: 1 },
};

export const softThreshold = (v, threshold) => Math.sign(v) * Math.max(Math.abs(v) - threshold, 0);

function tableOf(text) {
  const rows = parsed(text);
  const features = Math.max(...rows.flatMap(({ row }) => Object.keys(row).map(Number)));
  return { labels: rows.map(({ y }) => y), matrix: rows.map(({ row }) => dense(row, features)) };
}

/** The objective of a model on lines of data. With no penalty in the settings, that is its mean loss. */
export function objectiveOf(text, { w, b }, { loss, l1 = 0, l2 = 0, l1Weights = [] }) {
  const { labels, matrix } = tableOf(text);
  const losses = matrix.map((x, i) => LOSSES[loss].value(labels[i], b + dot(x, w)));
  const penalties = w.map((value, j) => l1 * (l1Weights[j] ?? 1) * Math.abs(value) + (l2 / 2) * value ** 2);
  return sum(losses) / labels.length + sum(penalties);
}

/** The `w`, `b` and `objective` at the minimum, for settings as `train` takes them. */
export function referenceMinimum(text, settings) {
  const { loss, l1 = 0, l2 = 0, l1Weights = [], lower = -Infinity, upper = Infinity } = settings;
  const { labels, matrix } = tableOf(text);
  const { slope, bound } = LOSSES[loss];
  const n = labels.length;
  const weights = matrix[0].map((_, j) => ({
    x: matrix.map((row) => row[j]),
    proximal: (v, pull) =>
      Math.min(upper, Math.max(lower, softThreshold(pull * v, l1 * (l1Weights[j] ?? 1)) / (pull + l2))),
    value: 0,
  }));
  const intercept = { x: labels.map(() => 1), proximal: (v) => v, value: 0 };
  const scores = labels.map(() => 0);
  const improve = (coordinate) => {
    const { x, proximal, value } = coordinate;
    const pull = (bound * dot(x, x)) / n;
    const gradient = sum(scores.map((score, i) => slope(labels[i], score) * x[i])) / n;
    coordinate.value = proximal(value - gradient / pull, pull);
    x.forEach((entry, i) => (scores[i] += (coordinate.value - value) * entry));
    return Math.abs(coordinate.value - value);
  };
  const free = settings.intercept === false ? weights : [...weights, intercept];
  for (let sweep = 0; sweep < 100_000; sweep++) {
    if (Math.max(...free.map(improve)) > 1e-13) continue;
    const model = { w: weights.map(({ value }) => value), b: intercept.value };
    return { ...model, objective: objectiveOf(text, model, settings) };
  }
  throw new Error('coordinate descent did not converge');
}
