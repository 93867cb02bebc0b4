/**
 * Checkpoints as releases have stored them. The files never change: a later release must still finish these jobs.
 * Each was interrupted on the TypeScript kernels, and names its data relative to the fixtures.
 */
import { cpSync } from 'node:fs';
import t from 'tap';
import { near } from '../support/assertions.js';
import { scratch } from '../support/data.js';
import { jsonFrom, startThalweg, thalweg } from '../support/processes.js';

const JOBS = {
  'format-1-lbfgs': ['train', 'rows.svm', '--solver', 'lbfgs', '--grid', '2x2'],
  'format-1-admm': ['train', 'rows.svm', '--solver', 'admm', '--l1', 0.01, '--grid', '2x1'],
  'format-1-transport': ['transport', 'source.csv', 'target.csv', '--epsilon', 0.02],
  'format-2-lbfgs': ['train', 'rows.svm', '--solver', 'lbfgs', '--no-intercept'],
  'format-2-tune': 'tune table.csv --label walk --weight days --values 0.1,1 --folds 2'.split(' '),
};

for (const [store, args] of Object.entries(JOBS)) {
  t.test(store, async (t) => {
    const { directory: cwd } = scratch(t);
    cpSync(new URL('../fixtures/checkpoints', import.meta.url), cwd, { recursive: true });
    const options = { cwd, env: { THALWEG_KERNELS: 'typescript' } };
    const resuming = startThalweg(t, ['resume', '--store', store, '--json'], options);
    const [resumed, fresh] = await Promise.all(
      [resuming.exit, thalweg(t, [...args, '--json'], options)].map(jsonFrom),
    );
    t.equal((await resuming.event('resumed')).iteration, 3, 'it goes on from its checkpoint');
    t.ok(resumed.converged);
    near(t, resumed.objective, fresh.objective, 1e-9, 'to the optimum of a fresh run');
  });
}
