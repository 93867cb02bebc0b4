import { existsSync } from 'node:fs';
import t from 'tap';
import { near } from '../support/assertions.js';
import { scratch, tableT } from '../support/data.js';
import { eventsIn, jsonFrom, thalweg } from '../support/processes.js';

const { write, path } = scratch(t);
const data = write('T', tableT({ label: (y) => 2 + 2 * y }));
const [model, events] = [path('model'), write('events', ['{"event":"earlier"}'])];
const trained = await thalweg(t, ['train', data, '-o', model, '--l2', 0, '--json', '--events', events]);
const summary = await jsonFrom(trained);
const numbersIn = ({ stdout }) =>
  stdout
    .trimEnd()
    .split('\n')
    .map((line) => line.split('\t').map(Number));

t.test('train --json prints one object with the documented fields', async (t) => {
  t.match(summary, {
    converged: true,
    reason: 'gap-tolerance',
    gradientNorm: Number,
    evaluations: Number,
    solver: 'newton',
    kernels: /^(avx512|avx2|neon|baseline|typescript)$/,
    workers: 0,
    grid: '1x1',
    seconds: { load: Number, solve: Number, total: Number },
    bus: { messages: 0, bytes: 0 },
    recoveries: 0,
    digest: /^[0-9a-f]{64}$/,
    rows: 8,
    features: 1,
    nonzeros: 4,
  });
  near(t, [summary.objective, summary.history[0]], [0.562335, Math.LN2], 1e-6);
  t.equal(summary.history[summary.iterations], summary.objective);
});

t.test('progress goes to standard error, and events are appended to their file', async (t) => {
  t.match(trained.stderr, /loading.*logistic.*loaded 8 rows.*iteration/s);
  t.equal(trained.stderr.match(/^ +\d+ +0\.\d+ /gm).length, summary.history.length);
  const [first, ...rest] = eventsIn(events);
  t.equal(first.event, 'earlier');
  t.strictSame(
    rest
      .filter(({ event }) => event === 'iteration')
      .map(({ iteration, objective }) => [iteration, objective]),
    [...summary.history.entries()],
  );
});

t.test('predict prints labels, probabilities or scores, a line a row', async (t) => {
  const rows = write('rows', ['0 1:1', '0 1:0']);
  const printed = async (...flags) => numbersIn(await thalweg(t, ['predict', model, rows, ...flags]));
  t.strictSame(await printed(), [[4], [2]]);
  near(t, (await printed('--probabilities')).flat(), [0.25, 0.75, 0.75, 0.25], 1e-5);
  near(t, (await printed('--scores')).flat(), [Math.log(3), -Math.log(3)], 1e-5);
});

t.test('evaluate prints a table or JSON', async (t) => {
  const { accuracy, auc, logLoss } = await jsonFrom(thalweg(t, ['evaluate', model, data, '--json']));
  near(t, [accuracy, auc, logLoss], [0.75, 0.75, 0.562335], 1e-6);
  t.match((await thalweg(t, ['evaluate', model, data])).stdout, /^accuracy +0\.75/m);
});

t.test('export prints the weights', async (t) => {
  const { classes, intercept, weights } = await jsonFrom(thalweg(t, ['export', model, '--format', 'json']));
  near(t, [...classes, ...intercept, ...weights[0]], [2, 4, -1.098612, 2.197225], 1e-5);
});

t.test("the problem's flags reach the solver, and --quiet shows no progress", async (t) => {
  const flags = '--loss squared -c 0.5 --no-intercept --standardize --grid 2x2 --quiet --json'.split(' ');
  const run = await thalweg(t, ['train', data, ...flags]);
  // l2 σ² = 1/16, so w = mean(xy) / (mean(x²) + 1/16), and the objective is (mean(y²) − w mean(xy)) / 2.
  near(t, (await jsonFrom(run)).objective, (10 - 1.75 ** 2 / (0.5 + 1 / 16)) / 2, 1e-9);
  t.equal(run.stderr, '');
});

t.test('a run that does not converge warns, and still has a result', async (t) => {
  const run = await thalweg(t, ['train', data, '-o', path('early'), '--max-iterations', 0, '--quiet']);
  t.match(run, {
    status: 0,
    stderr:
      /^warning: not converged.*the gap to the optimum is at most \d.*; try a stronger.* raise --max-iterations\n$/,
    stdout: /saved .*early/,
  });
  t.ok(existsSync(path('early')));
});
