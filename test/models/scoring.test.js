/** Predictions and metrics against plain formulas on the exported weights. */
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { evaluate, loadModel, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines } from '../support/data.js';
import {
  crossEntropy,
  examplesOf,
  FEATURES,
  lossOf,
  mean,
  MODELS,
  normalised,
  scoresOf,
} from '../support/models.js';
import { clusterFor, exported, predictions } from '../support/training.js';

const cluster = await clusterFor(t);
const sigmoid = (s) => 1 / (1 + Math.exp(-s));
const numbers = (all) =>
  all.flatMap(({ label, scores, probabilities }) => [label, ...scores, ...(probabilities ?? [])]);

function predictionOf(json, row) {
  const scores = scoresOf(json, row);
  if (!json.classes) return { label: scores[0], scores };
  const isPair = scores.length === 1;
  const each = isPair ? [-scores[0] / 2, scores[0] / 2] : scores;
  const odds = each.map(json.loss === 'logistic' && !isPair ? sigmoid : Math.exp);
  const label = json.classes[each.indexOf(Math.max(...each))];
  return { label, scores, probabilities: json.loss === 'hinge' ? null : normalised(odds) };
}

function metricsOf(json, examples, quantile) {
  const rows = examples.map((example) => ({ ...example, ...predictionOf(json, example.row) }));
  const over = (term) => mean(rows.map(term));
  if (!json.classes) {
    const rmse = Math.sqrt(over(({ y, label }) => (y - label) ** 2));
    return { rmse, ...(quantile && { pinballLoss: over((row) => lossOf(json, row, quantile)) }) };
  }
  const [low, high] = json.classes.map((label) =>
    rows.filter(({ y }) => y === label).map(({ scores }) => scores[0]),
  );
  return {
    accuracy: over(({ label, labels }) => Number(labels.has(label))),
    ...(json.classes.length === 2 && {
      auc: mean(high.flatMap((a) => low.map((b) => (1 + Math.sign(a - b)) / 2))),
    }),
    ...(rows[0].probabilities && {
      logLoss: over((row) => crossEntropy(json.classes, row.labels, row.probabilities)),
    }),
  };
}

for (const [name, { text, settings }] of Object.entries(MODELS)) {
  t.test(name, async (t) => {
    const { model } = await train(cluster, lines(text), { ...settings, l2: 1e-4, maxIterations: 10 });
    const json = await exported(model);
    const outputs = json.classes?.length > 2 ? json.classes.length : 1;
    t.same(
      [json.intercept.length, json.weights.map((w) => w.length), json.factors?.map((v) => v.length)],
      [outputs, Array(FEATURES).fill(outputs), settings.factors && Array(FEATURES).fill(settings.factors)],
      'the shape of the export',
    );
    const unseen = text.map((line, i) => (i % 7 ? line : `${line} 40:2`));
    const examples = examplesOf(unseen);
    const expected = numbers(examples.map(({ row }) => predictionOf(json, row)));
    near(t, numbers(examples.map(({ row }) => model.predict(row))), expected, 1e-12, 'Model.predict');
    const metrics = { rows: text.length, ...metricsOf(json, examples, settings.quantile) };
    for (const grid of ['1x1', '3x2']) {
      near(
        t,
        numbers(await predictions(cluster, model, lines(unseen), { grid })),
        expected,
        1e-12,
        `predict on ${grid}`,
      );
      const found = await evaluate(cluster, model, lines(unseen), { grid });
      const more = json.classes ? ['precision', 'recall', 'f1', 'confusion'] : ['mae', 'r2'];
      t.same(Object.keys(found), [...Object.keys(metrics), ...more]);
      near(
        t,
        Object.values(found).slice(0, -more.length),
        Object.values(metrics),
        1e-12,
        `evaluate on ${grid}`,
      );
    }
  });
}

t.test('saved models of format 1 still open and predict', async (t) => {
  const open = (name) =>
    loadModel(fileURLToPath(new URL(`../fixtures/models/format-1-${name}.model`, import.meta.url)));
  const softmax = await open('softmax');
  near(
    t,
    numbers([softmax.predict({ 1: 1, 2: 2 })]),
    [8, ...[1, 4, 3].map(Math.log), 1 / 8, 4 / 8, 3 / 8],
    1e-15,
    'softmax',
  );
  // 0.5 + (1 · 1 − 2 · 3) + (1, 2) · (0.5, −3) · 1 · 3
  t.same((await open('factorized')).predict({ 1: 1, 2: 3 }), {
    label: -21,
    scores: [-21],
    probabilities: null,
  });
});
