/** What labels mean: many classes, lists of labels, and the loss that is guessed from them. */
import t from 'tap';
import { evaluate, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, tableT } from '../support/data.js';
import { CLASSES, MODELS } from '../support/models.js';
import { clusterFor, exported, fit, noticeBoard } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const EXACT = { tolerance: 1e-11, l2: 0.01 };
const sharesOf = async (text, options) =>
  (await train(cluster, lines(text), { loss: 'softmax', ...EXACT, ...options })).model.predict({})
    .probabilities;

t.test('a softmax over two classes is one column: the logistic model with half the penalty', async (t) => {
  const { w, b, model } = await fit(cluster, lines(tableT()), { loss: 'softmax', l2: 0.2, grid: '3x2' });
  near(t, [...w, b], [0.772876, -0.386438], 2e-6);
  t.same([model.loss, model.classes], ['softmax', [0, 1]]);
});

for (const loss of ['logistic', 'squared-hinge']) {
  t.test(`one-vs-rest ${loss} equals a two-class model for each class`, async (t) => {
    const { text } = MODELS['softmax on label lists'];
    const { model, summary, notices } = await fit(cluster, lines(text), { loss, ...EXACT, grid: '3x2' });
    t.match(notices.join(), /3 classes, so each is trained against the rest/);
    const { intercept, weights } = await exported(model);
    let total = 0;
    for (const [k, label] of CLASSES.entries()) {
      const isListed = (list) => Number(list.split(',').some((item) => parseInt(item) === label));
      const alone = await fit(cluster, lines(text.map((line) => line.replace(/^\S+/, isListed))), {
        loss,
        ...EXACT,
      });
      near(t, [intercept[k], ...weights.map((w) => w[k])], [alone.b, ...alone.w], 1e-6, `class ${label}`);
      total += alone.summary.objective;
    }
    near(t, summary.objective, total, 1e-12, 'the objective is their sum');
  });
}

t.test("with no features, softmax gives each class its share of the labels' weight", async (t) => {
  for (const [text, shares, options] of [
    ['3 / 3 / 8 / 20', [2, 1, 1]],
    ['3,8 / 3 / 20,', [2, 1, 1]],
    ['3,3,8 / 20', [2, 1, 1]],
    ['3:0.5,8:0.25 / 20:0.25,3:0', [2, 1, 1]],
    ['3:0.5,8:0.25 / 3 / 20:0.75,8:0.5', [2, 1, 1], { grid: '5x2' }],
    ['3:0.75,8:0.25', [3, 1]],
    ['3 / 8 / 20', [2, 1, 1], { rowWeights: [2, 1, 1] }],
    ['3,8 / 3,20', [2, 1, 1], { rowWeights: [2, 2] }],
    ['3 / 8 / 20', [2, 1, 1], { classWeights: { 3: 2 } }],
    ['3 / 3 / 3 / 8', [2, 2], { classWeights: 'balanced' }],
  ])
    near(
      t,
      await sharesOf(text, options),
      shares.map((share) => share / 4),
      1e-7,
      `${text} ${JSON.stringify(options ?? {})}`,
    );
});

t.test('labels that leave one class with all the weight are refused', async (t) => {
  for (const [text, options] of [['3 / 8 / 20', { rowWeights: [0, 1, 0] }], ['8:0,3:1 / 3'], ['3:0,8:0']])
    await t.rejects(sharesOf(text, options), { name: 'InputError', message: /class has any weight/ }, text);
});

t.test('lists stay with their rows across files and grids, and the files share one class list', async (t) => {
  const { text, settings } = MODELS['softmax on label lists'];
  const whole = await fit(cluster, lines(text), { ...settings, ...EXACT, grid: '1x1' });
  const files = [text.slice(0, 1), text.slice(1, 23), text.slice(23)].map((part) => lines(part));
  const cut = await fit(cluster, files, { ...settings, ...EXACT, grid: '7x2' });
  near(t, cut.w, whole.w, 1e-7);
  const folds = ['3 / 3 / 3', '8 / 8 / 8', '20'].map((fold) => lines(fold));
  t.same((await train(cluster, folds)).model.classes, [3, 8, 20]);
});

t.test('the loss is guessed from the labels', async (t) => {
  const twice = (count, step) => Array.from({ length: 2 * count }, (_, i) => `${step * (i % count)}`);
  for (const [what, text, loss, options] of [
    ['two values', '0.5 / 7.25', 'logistic'],
    ['twenty whole numbers', twice(20, 3), 'softmax'],
    ['more, with no gap', twice(30, 1), 'softmax'],
    ['more, with gaps', twice(21, 3), 'squared'],
    ['whole numbers that seldom recur', '1 / 2 / 3 / 3 / 2', 'squared'],
    ['fractions', twice(3, 0.5), 'squared'],
    ['a list', '0,1 1:1 / 1', 'softmax'],
    ['a quantile', '0 / 1', 'quantile', { quantile: 0.2 }],
  ]) {
    const { summary, notices } = await fit(cluster, lines(text), { maxIterations: 0, ...options });
    t.match([summary.loss, notices[0]], [loss, `using the ${loss} loss`], what);
  }
});

t.test('a loss of one score refuses a list, and names its line', async (t) => {
  for (const loss of ['squared', 'quantile', 'logistic'])
    await t.rejects(train(cluster, lines('1 1:1 / 1,5 1:2'), { loss }), /data:2: .*list of labels/, loss);
});

t.test('a label that the model does not know counts as wrong, and not in the log loss', async (t) => {
  const { model } = await train(cluster, lines('3 / 3 / 8 / 20'), { loss: 'softmax', ...EXACT });
  const { notices, onEvent } = noticeBoard();
  const { accuracy, logLoss } = await evaluate(cluster, model, lines('3 / 4 / 4,3 / 8'), { onEvent });
  near(t, [accuracy, logLoss], [2 / 4, Math.log(2 * 2 * 4) / 3], 1e-7);
  t.match(notices, [/^1 rows? of data .*not the model's classes/]);
});
