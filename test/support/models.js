/** A small problem for each kind of model, and the models' definitions as a textbook writes them. */
import { seeded, synthetic } from './data.js';
import { dense, dot, parsed, sum } from './training.js';

export const FEATURES = 6;
export const CLASSES = [-1, 2, 5];

const measured = parsed(synthetic({ rows: 60, features: FEATURES, perRow: 5, regression: true }));
const middle = measured.map(({ y }) => y).sort((a, b) => a - b)[measured.length / 2];

/** Each turns a noisy score around 0, and a stream of random numbers, into a label. */
const LABELLERS = {
  measurement: (score) => score,
  sign: (score) => (score > 0 ? 1 : -1),
  class: (score) => CLASSES[Number(score > -0.2) + Number(score > 0.2)],
  list(score, random) {
    const own = LABELLERS.class(score);
    const other = CLASSES.filter((label) => label !== own)[Math.floor(2 * random())];
    return [own, `${own},${other}`, `${other}:0.25,${own}:1.5`][Math.floor(3 * random())];
  },
};

function labelled(labeller) {
  const random = seeded(5);
  const entries = (row) => Object.entries(row).map((entry) => entry.join(':'));
  return measured.map(({ y, row }) => [labeller(y - middle, random), ...entries(row)].join(' '));
}

/** By name: `settings`, the `labeller`, and the lines of `text`. */
export const MODELS = Object.fromEntries(
  [
    ['softmax', 'class', { loss: 'softmax' }],
    ['softmax on label lists', 'list', { loss: 'softmax' }],
    ['softmax on two classes', 'sign', { loss: 'softmax' }],
    ['one-vs-rest logistic', 'class', { loss: 'logistic' }],
    ['one-vs-rest hinge', 'list', { loss: 'hinge' }],
    ['hinge', 'sign', { loss: 'hinge' }],
    ['quantile', 'measurement', { loss: 'quantile', quantile: 0.3 }],
    ['factorized logistic', 'sign', { loss: 'logistic', factors: 2 }],
    ['factorized squared', 'measurement', { loss: 'squared', factors: 3 }],
    ['factorized quantile', 'measurement', { loss: 'quantile', quantile: 0.7, factors: 2 }],
  ].map(([name, kind, settings]) => [
    name,
    { settings: { l2: 0.01, ...settings }, labeller: LABELLERS[kind], text: labelled(LABELLERS[kind]) },
  ]),
);

export const isKinked = ({ loss }) => ['hinge', 'quantile'].includes(loss);
export const mean = (values) => sum(values) / values.length;

/** Lines as `{ y, row, labels }`, where `labels` maps each of a row's labels to its weight. */
export const examplesOf = (text) =>
  parsed(text).map((example, i) => {
    const items = text[i].split(' ')[0].split(',');
    const pairs = items.map((item) => item.split(':')).map(([label, weight = 1]) => [+label, +weight]);
    return { ...example, labels: new Map(pairs) };
  });

/** A row's scores under an exported model. The pairs of features are taken one by one. */
export function scoresOf({ intercept, weights, factors = [] }, row) {
  const x = dense(row, weights.length);
  const pairs = factors.flatMap((u, i) => factors.slice(0, i).map((v, j) => dot(u, v) * x[i] * x[j]));
  return intercept.map((b, k) => b + sum(weights.map((w, j) => w[k] * x[j])) + sum(pairs));
}

export const normalised = (values) => values.map((value) => value / sum(values));

const SCALAR_LOSSES = {
  logistic: (t, s) => Math.log1p(Math.exp(-t * s)),
  hinge: (t, s) => Math.max(0, 1 - t * s),
  squared: (y, s) => (y - s) ** 2 / 2,
  quantile: (y, s, q) => Math.max(q * (y - s), (q - 1) * (y - s)),
};

export const crossEntropy = (classes, labels, probabilities) =>
  -sum(classes.map((label, k) => (labels.get(label) ?? 0) * Math.log(probabilities[k])));

export function lossOf(model, { y, row, labels }, quantile) {
  const { loss, classes } = model;
  const scores = scoresOf(model, row);
  if (!classes) return SCALAR_LOSSES[loss](y, scores[0], quantile);
  if (loss === 'softmax')
    return crossEntropy(classes, labels, normalised([0, ...scores].slice(-classes.length).map(Math.exp)));
  const positives = classes.slice(-scores.length);
  return sum(scores.map((s, k) => SCALAR_LOSSES[loss](labels.has(positives[k]) ? 1 : -1, s)));
}

/** The objective of an exported model. A softmax over two classes was trained as two columns, −w/2 and w/2. */
export function objectiveOf(model, text, { l1 = 0, l2, quantile }) {
  const w = [...model.weights, ...(model.factors ?? [])].flat();
  const share = model.loss === 'softmax' && model.classes.length === 2 ? 1 / 2 : 1;
  const penalty = l1 * sum(w.map(Math.abs)) + (share * l2 * dot(w, w)) / 2;
  return mean(examplesOf(text).map((example) => lossOf(model, example, quantile))) + penalty;
}
