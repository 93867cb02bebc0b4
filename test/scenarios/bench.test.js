import { readFileSync } from 'node:fs';
import t from 'tap';
import { liblinearWeights, loosestEpsilon } from '#scenarios/bench/liblinear';
import { objectiveOf, readRows } from '#scenarios/bench/objective';
import { byIterations, race } from '#scenarios/bench/race';
import { neededBytes } from '#scenarios/bench/scaling';
import { drawCharts } from '#src/report/chart';
import { linearScale, logScale } from '#src/report/scale';
import { near } from '../support/assertions.js';
import { scratch } from '../support/data.js';

const EXACT = 1e-12;

t.test('the judge gives objectives that are known in closed form', async (t) => {
  const { write } = scratch(t);
  const rows = await readRows(write('two.svm', ['+1 1:0.5 2:-2.5e-1 ', '', '-1 2:-1.25']));
  // The margins are 2 and −5.
  const weights = [0, 2, -4];
  const logistic = Math.log(1 + Math.exp(-2)) + Math.log(1 + Math.exp(5));
  near(t, objectiveOf(rows, { loss: 'logistic', penalty: 'l2' }, weights), (logistic + 10) / 2, EXACT);
  near(t, objectiveOf(rows, { loss: 'logistic', penalty: 'l1' }, weights), (logistic + 6) / 2, EXACT);
  near(t, objectiveOf(rows, { loss: 'squared-hinge', penalty: 'l2' }, weights), (36 + 10) / 2, EXACT);

  // The odds of 2, 7 and 10 are 1 : 2 : 3 with no feature, and 5 : 2 : 3 with it.
  const three = await readRows(write('three.svm', ['10', '2 1:1', '7 1:1']));
  const stack = [1, 2, 3, 5, 1, 1].map(Math.log);
  const sum = -Math.log((3 / 6) * (5 / 10) * (2 / 10)) + Math.log(5) ** 2 / 2;
  near(t, objectiveOf(three, { loss: 'softmax', penalty: 'l2' }, stack), sum / 3, EXACT);

  const model = (labels) => readFileSync(write('model', [`label ${labels}`, 'bias -1', 'w', '2 ', '-4 ']));
  t.same([...liblinearWeights(model('1 -1'))].slice(1), [2, -4]);
  t.same([...liblinearWeights(model('-1 1'))].slice(1), [-2, 4]);
});

t.test('each side gets its loosest setting and its fastest solver', async (t) => {
  const epsilon = await loosestEpsilon(async (tried) => (tried <= 0.0234 ? 1e-5 : 1e-3));
  t.ok(epsilon <= 0.0234 && epsilon > 0.0234 / 1.08);

  t.capture(console, 'error');
  const entrant = (name, times) => ({
    name,
    ...byIterations([1, 1e-2, 9e-5, 1e-6].map((gap, i) => [i, gap])),
    run: async (count) => ({ seconds: times.pop(), solveSeconds: times[0], gap: count > 2 ? 1e-6 : 2e-4 }),
  });
  const [[fast, slow]] = await race({ runs: 3 }, [
    [entrant('slow', [9, 9, 9]), entrant('fast', [1, 7, 3, 2, 8])],
  ]);
  t.match(fast, { name: 'fast', setting: '3 iterations', seconds: 3, runs: { length: 3 } });
  t.match(slow, { name: 'slow', runs: { length: 1 } });
});

t.test('the bus needs what the cheaper division of the grid moves', async (t) => {
  const [rows, features] = [1000, 30];
  t.equal(neededBytes([8, 1], 2, rows, features), 480);
  t.equal(neededBytes([1, 8], 2, rows, features), 16_000);
  t.equal(neededBytes([8, 8], 2, rows, features), 480);
  t.equal(neededBytes([2, 2], 4, rows, features), 16_480);
  t.equal(neededBytes([8, 1], 4, rows, features), 1440);
  t.equal(neededBytes([8, 8], 1, rows, features), 0);
});

t.test("a chart's points lie where its ticks say", async (t) => {
  const labels = ({ ticks }) => ticks.map(({ label }) => label).join(' ');
  t.equal(labels(linearScale(0.05, 0.55)), '0 0.1 0.2 0.3 0.4 0.5 0.6');
  t.equal(labels(linearScale(-7, 12)), '-10 -5 0 5 10 15');
  t.equal(labels(logScale(3e-9, 0.5)), '1e-9 1e-7 1e-5 0.001 0.1 10');
  near(t, linearScale(-7, 12).shareOf(0), 0.4, EXACT);
  near(t, logScale(3e-9, 0.5).shareOf(1e-4), 0.5, EXACT);

  const chart = (points, title = '') =>
    drawCharts([
      { title, x: { label: 'x' }, y: { label: 'y', log: true }, series: [{ name: title, points }] },
    ]);
  const svg = chart(
    [
      [0, 1],
      [1, 0],
      [2, NaN],
      [5, 0.1],
      [10, 0.01],
    ],
    '<b>&\0',
  );
  const [first, middle, last] = /points="([^"]*)"/
    .exec(svg)[1]
    .split(' ')
    .map((point) => point.split(',').map(Number));
  t.same(middle, [(first[0] + last[0]) / 2, (first[1] + last[1]) / 2]);
  t.ok(first[0] < last[0] && first[1] < last[1], 'a falling series goes right and down');
  t.match(svg, new RegExp(`<text x="${last[0]}"[^>]*>10<`));
  t.notMatch(svg, /<b>|&[^#]|\0/);
  for (const points of [[], [[3, 3]], [[0, 1]]]) t.notMatch(chart(points), /NaN|Infinity/);
});
