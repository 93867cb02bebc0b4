import { once } from 'node:events';
import t from 'tap';
import { near } from '../support/assertions.js';
import { chain, scratch, synthetic } from '../support/data.js';
import { jsonFrom, startThalweg, thalweg } from '../support/processes.js';

const { write, path } = scratch(t);

const slow = write('slow', chain(20_000));
const ENDLESS = '--loss squared --l2 0 --no-intercept --tolerance 0 --max-iterations 1000000'.split(' ');

for (const [signal, flags] of [
  ['SIGINT', []],
  ['SIGTERM', ['--workers', 1]],
]) {
  t.test(`${signal} keeps the best model so far ${flags.join(' ')}`, async (t) => {
    const running = startThalweg(t, ['train', slow, '-o', path(signal), '--json', ...ENDLESS, ...flags]);
    await running.event('iteration', 4);
    const summary = await jsonFrom(running.kill(signal));
    t.match(summary, { converged: false, reason: 'interrupted', objective: Math.min(...summary.history) });
    t.match(running.output.stderr, /warning: not converged: it was interrupted/);
    const { rmse } = await jsonFrom(thalweg(t, ['evaluate', path(signal), slow, '--json']));
    near(t, rmse ** 2 / 2 / summary.objective, 1, 1e-9, 'the saved model has the reported objective');
  });
}

const data = write('data', synthetic({ rows: 40_000, features: 10, perRow: 2 }));

t.test('training goes on when nobody reads its progress', async (t) => {
  const running = startThalweg(t, ['train', data, '-o', path('model'), '--json']);
  running.child.stderr.destroy();
  t.equal((await jsonFrom(running.exit)).converged, true);
});

t.test('a closed pipe ends predict quietly', async (t) => {
  const running = startThalweg(t, ['predict', path('model'), data, '--probabilities', '--quiet']);
  await once(running.child.stdout, 'data');
  running.child.stdout.destroy();
  const { status, stderr, stdout } = await running.exit;
  t.strictSame({ status, stderr }, { status: 0, stderr: '' });
  t.ok(stdout.split('\n').length < 40_000, 'the pipe closed early');
});
