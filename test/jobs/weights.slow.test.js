import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, synthetic, tableT } from '../support/data.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const text = synthetic({ rows: 60, features: 6, perRow: 4 });
const isPositive = (line) => line.startsWith('1');
const rowWeights = text.map((_, row) => row % 4);

async function sameModel(t, [rows, options], [otherRows, otherOptions]) {
  const exact = { tolerance: 1e-10, grid: '3x2' };
  const one = await fit(cluster, lines(rows), { ...exact, ...options });
  const other = await fit(cluster, lines(otherRows), { ...exact, ...otherOptions });
  const numbersOf = ({ w, b, summary }) => [...w, b, summary.objective];
  near(t, numbersOf(one), numbersOf(other), 1e-7, JSON.stringify(otherOptions));
}

const classWeights = { 1: 3, '-1': 2 };
const ofClass = (line) => (isPositive(line) ? 3 : 2);

for (const [name, weighting, countOf] of [
  ['row weights', { rowWeights }, (_, row) => rowWeights[row]],
  ['class weights', { classWeights }, ofClass],
  ["one class's weight", { classWeights: { '+1': 4 } }, (line) => (isPositive(line) ? 4 : 1)],
  ['both kinds', { rowWeights, classWeights }, (line, row) => rowWeights[row] * ofClass(line)],
]) {
  t.test(`${name}: the same as repeated rows`, async (t) => {
    const repeated = text.flatMap((line, row) => new Array(countOf(line, row)).fill(line));
    for (const settings of [{ solver: 'lbfgs' }, { solver: 'tron', standardize: true }, { l1: 0.01 }])
      await sameModel(t, [text, { ...settings, ...weighting }], [repeated, settings]);
  });
}

t.test('balanced classes have the same total weight, which adds up to the number of rows', async (t) => {
  const sizeOf = (line) => text.filter((other) => isPositive(other) === isPositive(line)).length;
  const even = text.map((line) => text.length / (2 * sizeOf(line)));
  t.not(even[0], 1, 'the classes are uneven');
  await sameModel(t, [text, { rowWeights: even }], [text, { classWeights: 'balanced' }]);
});

t.test('weights follow their rows into batches', async (t) => {
  const settings = { rowWeights, l2: 0.1 };
  const { model, summary } = await train(cluster, lines(text), { ...settings, batches: 3, maxIterations: 4 });
  const whole = await train(cluster, lines(text), { ...settings, init: model, maxIterations: 0 });
  near(t, summary.objective, whole.summary.objective, 1e-12);
});

t.test('weights that make no sense are refused', async (t) => {
  const ones = new Array(8).fill(1);
  for (const [settings, message] of [
    [{ rowWeights: ones.with(2, -1) }, /row 3 is -1/],
    [{ rowWeights: ones.with(7, NaN) }, /row 8 is NaN/],
    [{ rowWeights: [1, 1] }, /2 row weights for 8 rows/],
    [{ rowWeights: ones.map(() => 0) }, /do not add up to a positive/],
    [{ classWeights: { 0: 0 } }, /only one class has any weight/],
    [{ classWeights: { 0: -1 } }, /classWeights\[0\]/],
    [{ classWeights: { 2: 1 } }, /the classes are 0, 1/],
    [{ classWeights: 'balanced', loss: 'squared' }, /a loss that has classes/],
  ]) {
    await t.rejects(train(cluster, lines(tableT()), settings), { name: 'InputError', message });
  }
});
