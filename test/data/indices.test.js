/** Indices that are hashes: a model has weights only for those in use, and behaves as if it had them all. */
import { statSync } from 'node:fs';
import t from 'tap';
import { evaluate, exportModel, inspect, loadModel, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, scratch, synthetic } from '../support/data.js';
import { clusterFor, collect, exported, noticeBoard, parsed, predictions } from '../support/training.js';

const cluster = await clusterFor(t);
const { path } = scratch(t);
const PLAIN = synthetic({ rows: 9000, features: 60, perRow: 8 });
const hashOf = (index) => (index === 1 ? 2 ** 31 : Math.imul(index, 0x9e3779b1) >>> 0);
const moved = (rows, to) =>
  rows.map((line) => line.replace(/(\d+):/g, (_, index) => `${to(Number(index))}:`));
const HASHED = moved(PLAIN, hashOf);
const scoresOf = async (...args) => (await predictions(cluster, ...args)).map(({ scores }) => scores[0]);

t.test('hashes of 32 bits give the model that small indices do', async (t) => {
  const [options, output] = [{ gap: 1e-13, grid: '2x3' }, path('hashed')];
  const plain = await train(cluster, lines(PLAIN), options);
  const { summary } = await train(cluster, lines(HASHED), { ...options, output, validation: lines(HASHED) });
  t.match(summary, { converged: true, nonzeroWeights: 60, nonzeros: plain.summary.nonzeros });
  t.ok(summary.features > 2 ** 31 && statSync(output).size < 2000);
  const model = await loadModel(output);
  const expected = await scoresOf(plain.model, lines(PLAIN.slice(0, 20)));
  near(t, await scoresOf(model, lines(HASHED.slice(0, 20))), expected, 1e-5);
  near(
    t,
    parsed(HASHED.slice(0, 20)).map(({ row }) => model.predict({ ...row, 5: 1 }).scores[0]),
    expected,
    1e-5,
  );
  near(t, (await evaluate(cluster, model, lines(HASHED))).logLoss, summary.validationLoss, 1e-12);
  const [ours, theirs] = await Promise.all([model, plain.model].map((each) => inspect(each, { top: 1 })));
  t.equal(Number(ours.largestWeights[0].feature), hashOf(Number(theirs.largestWeights[0].feature)));

  const { notices, onEvent } = noticeBoard();
  t.strictSame(
    await scoresOf(model, lines('1 7:1 2147483648:2'), { onEvent }),
    model.predict({ 2147483648: 2 }).scores,
  );
  t.match(notices, [/has not seen \(1 of its values\)/]);
  const again = await train(cluster, lines(HASHED), { init: model, maxIterations: 0 });
  near(t, again.summary.objective, summary.objective, 1e-12, 'it can be started from');
});

t.test('exports, bounds and factors on l1 still go by every index', async (t) => {
  const data = lines('1 2:1 / 0 1100000:1 / 2 5:1 1100002:0');
  const { model } = await train(cluster, data, { loss: 'squared', l1: 0.01, l1Weights: [0, 0, 0, 0, 1000] });
  const { weights } = await exported(model);
  t.strictSame([weights.length, model.features], [1_100_002, 1_100_002]);
  t.strictSame(
    weights.flatMap(([weight], k) => (weight ? k + 1 : [])),
    [2, 1_100_000],
  );
  const text = (await collect(exportModel(model, 'liblinear'))).join('');
  t.equal(text.split('\nw\n')[1].split(' \n')[1_099_999], String(weights[1_099_999][0]));
  const bounded = await train(cluster, data, { loss: 'squared', lower: 0.5, maxIterations: 1 });
  t.equal(bounded.summary.nonzeroWeights, 1_100_002);
});
