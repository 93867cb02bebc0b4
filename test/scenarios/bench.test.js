import { readFileSync } from 'node:fs';
import t from 'tap';
import { calibrate } from '#scenarios/bench/calibration';
import { featureLines } from '#scenarios/bench/features';
import { liblinearWeights } from '#scenarios/bench/liblinear';
import { objectiveOf, readRows } from '#scenarios/bench/objective';
import { race } from '#scenarios/bench/race';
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
  const objective = (loss, penalty, c) => objectiveOf(rows, { loss, penalty, c }, weights);
  near(t, objective('logistic', 'l2', 1), (logistic + 10) / 2, EXACT);
  near(t, objective('logistic', 'l1', 2), (logistic + 3) / 2, EXACT);
  near(t, objective('squared-hinge', 'l2', 1), (36 + 10) / 2, EXACT);
  near(t, objective('hinge', 'l2', 0.1), (6 + 100) / 2, EXACT);

  const model = (labels) => readFileSync(write('model', [`label ${labels}`, 'bias -1', 'w', '2 ', '-4 ']));
  t.same([...liblinearWeights(model('1 -1'))].slice(1), [2, -4]);
  t.same([...liblinearWeights(model('-1 1'))].slice(1), [-2, 4]);
});

t.test("a peer's features are numbers, levels and standardised dates", async (t) => {
  const csv = 'n,y,kind,day\n2,1,b,2020-01-01 00:00:00\n0,0,a,2020-01-03 00:00:00\n';
  t.equal([...featureLines(csv, 'y')].join(''), '1 1:2 2:1 4:-1\n0 3:1 4:1\n');
});

t.test('a peer gets its fastest solver, at the loosest setting that reaches the gap', async (t) => {
  const solvers = { slow: [5, 1.3], fast: [1, 2.6], never: [2, Infinity] };
  const tried = [];
  const trial = async (solver, strictness) => {
    const [pace, needed] = solvers[solver];
    tried.push(solver);
    return { seconds: pace * strictness, gap: strictness >= needed ? 1e-5 : 1 / (1 + strictness) };
  };
  t.has(await calibrate(Object.keys(solvers), 7, trial), { solver: 'fast', strictness: 2.625 });
  t.equal(tried.filter((solver) => solver === 'never').length, 3, 'one that can no longer win is given up');
  t.has(
    await calibrate(['never'], 7, trial),
    { strictness: 7, gap: 1 / 8 },
    'or else the nearest that it gets',
  );
});

t.test('a race gives medians, and fails on a result that is outside the gap', async (t) => {
  t.capture(console, 'error');
  const entrant = (times, gap) => ({ name: 'one', run: async () => ({ seconds: times.pop(), gap }) });
  t.has(await race({ runs: 3 }, [entrant([9, 1, 2], 1e-5), entrant([1, 100])]), [
    { seconds: 2 },
    { seconds: 100 },
  ]);
  for (const gap of [2e-4, -2e-4, NaN])
    await t.rejects(race({ runs: 1 }, [entrant([1], gap)]), /within the gap/);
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
