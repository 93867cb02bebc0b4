import { existsSync, readdirSync } from 'node:fs';
import t from 'tap';
import { resume, train, tune } from '#src/index';
import { scratch, synthetic } from '../support/data.js';
import { poolAt, STEADY } from '../support/faults.js';
import { flagsOf, startNats, startThalweg, thalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const { path, write } = scratch(t);
const data = write('data', synthetic({ rows: 60, features: 8, perRow: 4 }));
const SETTINGS = { values: [0.1, 1], folds: 2, grid: '2x2', maxIterations: 3 };

/** A resumed job counts only its own passes. */
const outcomeOf = ({ summary: { digest, heldOut, path } }) => ({
  digest,
  heldOut,
  path: path?.map((point) => ({ ...point, passes: 0 })),
});
const expected = outcomeOf(await tune(cluster, data, SETTINGS));

/** An `onEvent` that acts at the nth event of a kind. */
const at =
  (kind, nth, act) =>
  ({ event }) =>
    event === kind && --nth === 0 && act();

function stoppedAt(kind, nth) {
  const stop = new AbortController();
  return { signal: stop.signal, onEvent: at(kind, nth, () => stop.abort(new Error('stopped'))) };
}

t.test('a killed worker changes no bit', async (t) => {
  const { workers, cluster: pool } = await poolAt(t, (await startNats(t)).url, 2);
  const onEvent = at('fold', 3, workers[0].kill);
  const found = await tune(pool, data, { ...SETTINGS, ...STEADY, checkpointEvery: 4, onEvent });
  t.strictSame(outcomeOf(found), expected);
  t.equal(found.summary.recoveries, 1);
});

for (const [when, kind, nth, more] of [
  ['between folds', 'fold', 3],
  ['within a fit', 'checkpoint-started', 5, { checkpointEvery: 1 }],
  ['before the last fit', 'penalty', 2],
  ['within the last fit', 'iteration', 3],
]) {
  t.test(`a path that is stopped ${when} resumes to the same bits`, async (t) => {
    const store = path(when);
    const stopped = tune(cluster, data, { ...SETTINGS, ...more, store, ...stoppedAt(kind, nth) });
    if (kind === 'iteration') t.equal((await stopped).summary.reason, 'interrupted');
    else await t.rejects(stopped, /stopped/);
    let fits = 0;
    const onEvent = ({ event }) => (fits += event === 'fold');
    t.strictSame(outcomeOf(await resume(cluster, store, { onEvent })), expected);
    t.ok(fits < 4, `${fits} fits to folds were left`);
  });
}

for (const nth of [3, 4, 7]) {
  t.test(`a lasso path that is stopped after ${nth} fits resumes with their Hessians`, async (t) => {
    const options = { penalty: 'l1', values: [0.03, 0.02, 0.0199, 0.01, 0.0099], folds: 2, grid: '2x2' };
    const store = path(`lasso ${nth}`);
    await t.rejects(tune(cluster, data, { ...options, store, ...stoppedAt('fold', nth) }), /stopped/);
    t.strictSame(outcomeOf(await resume(cluster, store)), outcomeOf(await tune(cluster, data, options)));
  });
}

for (const more of [
  { solver: 'cd', penalty: 'l1', values: [0.03, 0.001, 1e-5] },
  { solver: 'dual-cd', loss: 'hinge', values: [1, 100, 3000] },
]) {
  t.test(`folds that ${more.solver} fits side by side keep their bits through faults`, async (t) => {
    const options = { folds: 3, grid: '2x2', checkpointEvery: 1, ...more };
    const whole = outcomeOf(await tune(cluster, data, options));
    for (const nth of [2, 5]) {
      const store = path(`${more.solver} ${nth}`);
      await t.rejects(tune(cluster, data, { ...options, store, ...stoppedAt('checkpoint', nth) }), /stopped/);
      t.strictSame(outcomeOf(await resume(cluster, store)), whole, `stopped at checkpoint ${nth}`);
    }
    const { workers, cluster: pool } = await poolAt(t, (await startNats(t)).url, 2);
    const found = await tune(pool, data, {
      ...options,
      ...STEADY,
      onEvent: at('checkpoint', 6, workers[0].kill),
    });
    t.strictSame([outcomeOf(found), found.summary.recoveries], [whole, 1], 'a worker is killed');
  });
}

t.test('a hold-out resumes with the same rows', async (t) => {
  const [options, store] = [{ holdout: 0.3, seed: 4, maxIterations: 5 }, path('hold-out')];
  await train(cluster, data, { ...options, store, ...stoppedAt('iteration', 3) });
  t.strictSame(outcomeOf(await resume(cluster, store)), outcomeOf(await train(cluster, data, options)));
});

t.test('Ctrl-C during the folds leaves no model and no file', async (t) => {
  const { directory } = scratch(t);
  const flags = flagsOf({ steps: 1000, checkpointEvery: 2, output: path('model') });
  const running = startThalweg(t, ['tune', data, ...flags], { env: { TMPDIR: directory } });
  await running.event('checkpoint');
  t.match(await running.kill('SIGINT'), {
    status: 1,
    stdout: /^$/,
    stderr: /interrupted before there was a result\n$/,
  });
  t.same([readdirSync(directory), existsSync(path('model'))], [[], false]);
});

t.test('the command prints the path, and marks its choice', async (t) => {
  const { stdout } = await thalweg(t, ['tune', data, ...flagsOf(SETTINGS), '-o', path('best')]);
  t.match(stdout, /^ +c +loss +accuracy +auc +non-zeros\n +0\.1 .*\n\* +1 /);
  t.match(stdout, `${expected.heldOut.loss.toPrecision(6)} ± `);
  t.match(stdout, /chose -c 1 by the loss on 2 folds of 60 rows\n.*\nsaved /);
});

t.test('a fit under way keeps its solver on hosts where auto would choose another', async (t) => {
  // Two columns that every row has make a fit take several iterations.
  const wide = write(
    'wide',
    synthetic({ rows: 3000, features: 60_000, perRow: 40 }).map(
      (line, row) => `${line} 60001:${5 * Math.sin(row)} 60002:${5 * Math.cos(3 * row)}`,
    ),
  );
  const options = {
    loss: 'hinge',
    values: [3],
    folds: 2,
    maxIterations: 2,
    gap: 1e-13,
    checkpointEvery: 1,
  };
  const store = path('wide store');
  const losses = [];
  const onEvent = ({ event, loss }) => event === 'fold' && losses.push(loss);
  const roomy = await tune(cluster, wide, { ...options, onEvent });
  await t.rejects(
    tune(cluster, wide, { ...options, store, ...stoppedAt('checkpoint-started', 1) }),
    /stopped/,
  );
  const { summary } = await resume(await clusterFor(t, { memory: '1M' }), store, { onEvent });
  t.strictSame([roomy.summary.solver, summary.solver], ['dual-cd', 'tron']);
  t.strictSame(losses.slice(2), losses.slice(0, 2), 'the folds end as they began');
});
