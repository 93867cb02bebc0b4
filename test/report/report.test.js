import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import t from 'tap';
import { InputError, resume, train, transport, tune } from '#src/index';
import { drawCharts } from '#src/report/chart';
import { jobPage } from '#src/report/job-page';
import { renderPage } from '#src/report/page';
import { chain, lines, scratch, synthetic } from '../support/data.js';
import { clusterFor } from '../support/training.js';
import { cloud } from '../transport/support.js';
import { read } from './support.js';

const cluster = await clusterFor(t, { threads: 1 });
const { path, write } = scratch(t);
const data = write('data.svm', synthetic({ rows: 200, features: 20, perRow: 5 }));
const report = path('report.html');

/** Reads the report and removes it, so that no test sees another's. */
function written() {
  const html = readFileSync(report, 'utf8');
  rmSync(report);
  t.notMatch(html, /NaN|undefined|Infinity|\[object/);
  return read(html);
}

t.test('it shows the job, and changes no bit of it', async (t) => {
  const plain = await train(cluster, data, { solver: 'lbfgs', c: 3 });
  const events = [];
  const { summary } = await train(cluster, data, {
    solver: 'lbfgs',
    c: 3,
    report,
    onEvent: (event) => events.push(event),
  });
  t.equal(summary.digest, plain.summary.digest);
  t.strictSame(events.at(-1), { event: 'report', path: report });
  const { status, figures, rows, curves } = written();
  t.equal(status, 'converged');
  t.equal(Number(figures.Objective), Number(summary.objective.toPrecision(8)));
  t.equal(figures['Gap, proven'], summary.gap.toExponential(2));
  t.equal(Number(figures.Iterations), summary.iterations);
  t.match(Object.fromEntries(rows), { digest: summary.digest, c: '3', data, loading: /s$/, solving: /s$/ });
  t.strictSame(
    curves.map(({ length }) => length),
    Array(4).fill(summary.iterations + 1),
  );
  t.ok(
    curves[0].every(([x, y], i, all) => i === 0 || (x > all[i - 1][0] && y >= all[i - 1][1])),
    'the objective falls',
  );
});

for (const maxIterations of [0, 1]) {
  t.test(`${maxIterations} iterations`, async (t) => {
    await train(cluster, data, { maxIterations, report });
    const { status, figures, curves } = written();
    t.strictSame(
      [status, figures.Iterations, curves[0].length],
      ['stopped: max-iterations', `${maxIterations}`, maxIterations + 1],
    );
  });
}

t.test('100,000 iterations, with a checkpoint and a fault at each, make a small page', async (t) => {
  let html;
  const onRecord = (record) => {
    for (let iteration = 0; iteration <= 100_000; iteration++) {
      const standing = { objective: 2 + Math.sin(iteration), gradientNorm: 0.9999 ** iteration, seconds: 0 };
      record.hear({ event: 'iteration', iteration, ...standing, bytes: 0, messages: 0 });
      record.hear({ event: 'checkpoint', iteration, store: '', bytes: 1, seconds: 0 });
      record.hear({ event: 'actor-restarted', worker: 'w' });
    }
    html = renderPage(jobPage(record, true));
  };
  await train(cluster, data, { maxIterations: 0, onRecord });
  t.ok(html.length < 200_000, `${html.length} characters`);
  t.match(read(html), { figures: { Iterations: '100,000' }, text: /of 100,001 checkpoints/ });
});

t.test('a long curve is thinned, and keeps its one spike', async (t) => {
  const points = Array.from({ length: 100_000 }, (_, i) => [i, i === 54_321 ? 1 : 0]);
  const svg = drawCharts([{ title: '', x: { label: '' }, y: { label: '' }, series: [{ name: '', points }] }]);
  t.ok(svg.length < 15_000);
  t.equal(new Set(/points="(.*?)"/.exec(svg)[1].match(/,[\d.]+/g)).size, 2);
});

t.test('folds, a path and validation data have their parts', async (t) => {
  const folded = await train(cluster, data, { folds: 3, report });
  const { rows } = written();
  const fold = rows.find(([name]) => name === 'fold 3');
  t.equal(Number(fold[2]), Number(folded.summary.heldOut.folds[2].loss.toPrecision(6)));
  t.ok(rows.some(([name]) => name === 'cross-validating'));

  const { summary } = await tune(cluster, data, { folds: 2, values: [0.1, 1, 10, 100], report });
  const page = written();
  t.equal(page.curves[page.charts.indexOf('Held-out loss')].length, 4);
  t.match(page.text, `the chosen one, ${summary.chosen}.`);

  await train(cluster, data, { validation: data, report });
  t.ok(written().charts.includes('Validation loss'));
});

t.test("a divergence's three runs are three curves", async (t) => {
  await transport(cluster, cloud(9, 2, 1), cloud(7, 2, 2), { divergence: true, report });
  const { status, charts, curves, rows } = written();
  t.strictSame([status, charts[1], curves.length], ['converged', 'Marginal error', 9]);
  t.ok(rows.some(([name]) => name === 'transportCost'));
});

t.test('it is written when the job fails, is interrupted and is resumed', async (t) => {
  await t.rejects(train(cluster, lines('1 1:1 / 0 <b>:2'), { report }), InputError);
  t.match(written(), { status: 'failed', text: /data.*2.*<b>/, curves: { length: 0 } });

  await t.rejects(train(cluster, data, { report, signal: AbortSignal.abort(new Error('enough')) }));
  t.match(written(), { status: 'interrupted', text: /enough/ });

  const stop = new AbortController();
  const [links, store] = [write('chain', chain(50)), path('store')];
  const onEvent = ({ event, iteration }) => event === 'iteration' && iteration === 5 && stop.abort();
  await train(cluster, links, {
    loss: 'squared',
    l2: 0,
    maxIterations: 12,
    solver: 'lbfgs',
    store,
    report,
    onEvent,
    signal: stop.signal,
  });
  t.match(written(), { status: 'interrupted', text: /checkpoint of iteration 5/ });

  await t.rejects(resume(cluster, store, { report: links }), /it is the data/);
  await resume(cluster, store, { report });
  const { text, curves } = written();
  t.match(text, 'resumed at iteration 5');
  t.strictSame([curves[0].length, curves[1].length], [13, 7], 'the objective reaches back to the start');
});

t.test('a path that will not do is refused before any work', async (t) => {
  const onEvent = ({ event }) => t.fail(`the job began: ${event}`);
  const before = readFileSync(data, 'utf8');
  symlinkSync(path(''), path('link'));
  for (const [options, message] of [
    [{ report: path('missing/report.html') }, /cannot write the report to .*no such file/],
    [{ report: path('') }, /it is a directory/],
    [{ report: '' }, /it is a directory/],
    [{ report: data }, /it is the data/],
    [{ report: path('held'), validation: write('held', before) }, /it is the data/],
    [{ report: path('link/model'), output: path('model') }, /another output has that path/],
    [{ report: true }, /report must be a path/],
  ]) {
    await t.rejects(train(cluster, data, { ...options, onEvent }), { name: 'InputError', message });
  }
  await t.rejects(transport(cluster, [[0]], [[1]], { report, plan: report, onEvent }), /another output/);
  t.equal(readFileSync(data, 'utf8'), before);
  t.notOk(existsSync(report));
});

t.test('a report that cannot be written after all loses no result', async (t) => {
  const late = path('late/report.html');
  mkdirSync(path('late'));
  const events = [];
  const onEvent = (event) => events.push(event) === 1 && mkdirSync(late);
  t.ok((await train(cluster, data, { report: late, onEvent })).summary.converged);
  t.strictSame(events.at(-1), { event: 'report', path: late, error: 'it is a directory' });
  t.strictSame(readdirSync(path('late')), ['report.html'], 'no draft is left');
});
