import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { evaluate, exportModel, loadModel, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, needsRealData, realData, scratch, synthetic } from '../support/data.js';
import { clusterFor, collect, exported, parsed, predictions } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const { path, write } = scratch(t);
const fixture = (name) => fileURLToPath(new URL(`../fixtures/liblinear/${name}`, import.meta.url));
const linesIn = (file) => readFileSync(file, 'utf8').trim().split('\n');
const asText = async (model) => (await collect(exportModel(model, 'liblinear'))).join('');
const labelsOf = async (model, data) => (await predictions(cluster, model, data)).map(({ label }) => label);
const worst = (a, b) =>
  a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), Math.abs(a.length - b.length));

const needsLiblinear = { skip: spawnSync('liblinear-train').error ? 'LIBLINEAR is not installed' : false };
function theirModel(data, flags) {
  execFileSync('liblinear-train', ['-q', ...flags.split(' '), data, path('theirs')]);
  return path('theirs');
}
function theirOutput(model, data, ...flags) {
  execFileSync('liblinear-predict', ['-q', ...flags, data, model, path('out')]);
  return linesIn(path('out'));
}
const theirLabels = (model, data) => theirOutput(model, data).map(Number);

/** Theirs come in the order of their labels, with six digits. */
async function sameProbabilities(t, ours, theirs, data) {
  const [[, ...order], ...rows] = theirOutput(theirs, data, '-b', '1').map((line) =>
    line.split(' ').map(Number),
  );
  const ascending = [...order].sort((a, b) => a - b);
  const expected = rows.flatMap((row) => ascending.map((label) => row[1 + order.indexOf(label)]));
  const found = (await predictions(cluster, ours, data)).flatMap(({ probabilities }) => probabilities);
  near(t, worst(found, expected), 0, 1e-6, 'probabilities');
}

// What liblinear-predict 2.3.0 made of rows.svm, in which rows 4 and 6 tie in a model without a bias.
for (const [name, expected] of Object.entries(JSON.parse(readFileSync(fixture('predictions.json'))))) {
  t.test(`a stored model of LIBLINEAR: ${name}`, async (t) => {
    const [file, data] = [fixture(`${name}.txt`), fixture('rows.svm')];
    const model = await loadModel(file);
    const rows = parsed(linesIn(data));
    await model.save(path('saved'));
    near(
      t,
      worst(
        rows.map(({ row }) => model.predict(row).label),
        expected,
      ),
      0,
      1e-14,
      'one row at a time',
    );
    for (const each of [file, path('saved'), write('again', await asText(model))])
      near(t, worst(await labelsOf(each, data), expected), 0, 1e-14, each);
    if (!model.classes) return;
    const right = rows.filter(({ y }, i) => y === expected[i]).length;
    t.equal((await evaluate(cluster, file, data)).accuracy, right / rows.length);
  });
}

const measured = synthetic({ rows: 60, features: 8, perRow: 4, regression: true });
const relabelled = (labels) =>
  measured.map((line, row) => {
    const [y, ...entries] = line.split(' ');
    const place = row < labels.length ? row : Math.min(labels.length - 1, Math.max(0, Math.floor(2 * y + 1)));
    return [labels[place], ...entries].join(' ');
  });
const DATA = {
  smallerFirst: write('smaller', relabelled([-3, 4])),
  largerFirst: write('larger', relabelled([4, -3])),
  four: write('four', relabelled([30, -1, 7, 2])),
  measured: write('measured', measured),
};
const probe = write('probe', [...relabelled([4, -3]), '4', '4 9:5', '4 1:1 9:5 12:1']);

t.test('every solver type and bias predicts as in liblinear-predict', needsLiblinear, async (t) => {
  let turn = 0;
  for (const solver of [0, 1, 2, 3, 4, 5, 6, 7, 11, 12, 13]) {
    for (const data of solver > 10 ? ['measured'] : ['smallerFirst', 'largerFirst', 'four']) {
      const flags = `-s ${solver} -B ${[-1, 1, 0, 2.5][turn++ % 4]}`;
      const model = theirModel(DATA[data], flags);
      const expected = theirLabels(model, probe);
      near(t, worst(await labelsOf(model, probe), expected), 0, 1e-13, `${flags} on ${data}`);
      near(t, worst(theirLabels(write('again', await asText(model)), probe), expected), 0, 1e-13, 'and back');
      if ([0, 6, 7].includes(solver)) await sameProbabilities(t, model, model, probe);
    }
  }
});

t.test('liblinear-predict agrees on our models', needsLiblinear, async (t) => {
  for (const [data, settings, solverType] of [
    ['smallerFirst', { loss: 'logistic', intercept: false }, 'L2R_LR'],
    ['largerFirst', { loss: 'softmax', precision: 'f32' }, 'L2R_LR'],
    ['largerFirst', { loss: 'squared-hinge', l1: 0.05 }, 'L1R_L2LOSS_SVC'],
    ['four', { loss: 'logistic', l1: 0.01, intercept: false }, 'L1R_LR'],
    ['four', { loss: 'hinge' }, 'L2R_L1LOSS_SVC_DUAL'],
    ['four', { loss: 'softmax' }, 'MCSVM_CS'],
    ['measured', { loss: 'squared', standardize: true }, 'L2R_L2LOSS_SVR'],
    ['measured', { loss: 'quantile', quantile: 0.8 }, 'L2R_L1LOSS_SVR_DUAL'],
  ]) {
    const { model } = await train(cluster, DATA[data], { ...settings, maxIterations: 5 });
    const file = write('ours', await asText(model));
    t.equal(linesIn(file)[0], `solver_type ${solverType}`);
    near(
      t,
      worst(theirLabels(file, probe), await labelsOf(model, probe)),
      0,
      1e-13,
      JSON.stringify(settings),
    );
    if (solverType.endsWith('_LR')) await sameProbabilities(t, model, file, probe);
  }
});

t.test("training from LIBLINEAR's optimum has nothing to do", needsLiblinear, async (t) => {
  for (const data of [DATA.smallerFirst, DATA.four]) {
    const init = theirModel(data, '-s 0 -e 1e-9');
    const { summary } = await train(cluster, data, { loss: 'logistic', intercept: false, init });
    t.has(summary, { converged: true, iterations: 0 });
  }
});

for (const [name, flags, settings] of [
  ['a9a', '-s 0 -B 1 -e 0.1', { maxIterations: 10 }],
  ['letter.scale', '-s 2 -B 1 -e 1', { maxIterations: 5 }],
]) {
  t.test(
    `every row of ${name}.t agrees both ways`,
    { skip: needsLiblinear.skip || needsRealData.skip },
    async (t) => {
      const [data, test] = [realData(name), realData(`${name}.t`)];
      const { model } = await train(cluster, data, settings);
      t.equal(worst(theirLabels(write('ours', await asText(model)), test), await labelsOf(model, test)), 0);
      const theirs = theirModel(data, flags);
      t.equal(worst(await labelsOf(theirs, test), theirLabels(theirs, test)), 0);
    },
  );
}

t.test('a one-class model takes rho from its scores, and calls 0 an outlier', async (t) => {
  const text = 'solver_type ONECLASS_SVM / nr_class 2 / nr_feature 2 / bias -1 / rho 1.5 / w / 1 / 0.25';
  const file = write('one-class', text.split(' / '));
  t.has(await exported(file), { classes: [-1, 1], intercept: [-1.5], weights: [[1], [0.25]] });
  t.same(await labelsOf(file, lines('1:2 / 1:1 2:2 / 2:1')), [1, -1, -1]);
});

t.test('a wide model passes both ways unchanged', async (t) => {
  const weights = Array.from({ length: 30_001 }, (_, j) => `${j / 7} 0 ${-j - 1} `);
  const head = 'solver_type L2R_LR / nr_class 3 / label 3 1 2 / nr_feature 30000 / bias 1 / w'.split(' / ');
  const text = `${[...head, ...weights].join('\n')}\n`;
  t.ok((await asText(write('wide', `\uFEFF${text.replaceAll('\n', '\r\n')}`))) === text);
});

t.test('what the format cannot hold is refused before any text', async (t) => {
  for (const [data, settings, cause] of [
    ['1 1:1 2:1 / 0 1:1', { factors: 2 }, /it has factors/],
    ['1 0:1 / 0 1:1', {}, /index 0/],
    ['0.5 1:1 / 1 2:1', {}, /the class 0.5/],
    ['3000000000 1:1 / 1 2:1', {}, /the class 3000000000/],
    ['x,y / 1,0 / 2,1', { label: 'y' }, /a table's columns/],
    ['a,x / b,y', { loss: 'bpr' }, /ranking model/],
  ]) {
    const { model } = await train(cluster, lines(data), { ...settings, maxIterations: 1 });
    await t.rejects(exportModel(model, 'liblinear').next(), { name: 'InputError', message: cause });
  }
});

t.test('a malformed model is refused with its line and the cause', async (t) => {
  const good = 'solver_type L2R_LR\nnr_class 2\nlabel 1 -1\nnr_feature 2\nbias -1\nw\n0.5 \n-0.25 \n';
  for (const [from, to, cause] of [
    ['L2R_LR', '__proto__', '1: "__proto__" is not a known solver_type'],
    ['nr_class 2', 'nr_class 3', '6: there are 2 labels, and nr_class is 3'],
    ['2\nlabel 1 -1', '1\nlabel 1', '6: the model has only one class'],
    ['label 1 -1', 'label 1 1', '3: a label is repeated'],
    ['label 1 -1', 'label 1 0.5', '3: label must be a whole number'],
    ['label 1 -1\n', '', '5: the header ends without label'],
    ['nr_feature 2', 'nr_feature 4294967298', '4: nr_feature must be a whole number from 0 to 2147483647'],
    ['nr_feature 2', 'nr_feature 2000000000', '8: the file ends after 2 of 2000000000 lines'],
    ['nr_feature 2', 'nr_feature 1', '8: there are more than the 1 lines'],
    ['bias -1', 'bias -1\nbias 1', '6: bias is given twice'],
    ['w\n', '', '6: "0.5" is no line of'],
    ['w\n0.5 \n-0.25 \n', '', '5: the file ends before the line w'],
    ['0.5 ', '-nan', '7: "-nan" is not a finite number'],
    ['0.5 ', '0,5', '7: "0,5" is not a finite number'],
    ['0.5 ', '0.5 1', '7: the line has 2 weights, not 1'],
    ['25 \n', '2', '8: the file ends within a line'],
  ])
    await t.rejects(loadModel(write('bad', good.replace(from, to))), {
      name: 'InputError',
      message: `bad:${cause}`,
    });
  await t.rejects(loadModel(write('bad', 'svm_type c_svc\n')), /is a LIBSVM model/);
});
