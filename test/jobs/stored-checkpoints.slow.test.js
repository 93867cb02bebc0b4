/**
 * Checkpoints as releases have stored them. The files never change: a later release must still finish these jobs.
 * Each was interrupted on the TypeScript kernels, and names its data relative to the fixtures.
 */
import { cpSync } from 'node:fs';
import t from 'tap';
import { near } from '../support/assertions.js';
import { scratch } from '../support/data.js';
import { jsonFrom, startThalweg, thalweg } from '../support/processes.js';

/** The command that began each, the iteration that it had reached, and its optimum if a fresh run's is another. */
const JOBS = {
  'format-1-lbfgs': ['train rows.svm --solver lbfgs --grid 2x2', 3],
  'format-1-admm': ['train rows.svm --solver admm --l1 0.01 --grid 2x1', 3],
  'format-1-transport': ['transport source.csv target.csv --epsilon 0.02', 3],
  'format-2-lbfgs': ['train rows.svm --solver lbfgs --no-intercept', 3],
  'format-2-tune': ['tune table.csv --label walk --weight days --values 0.1,1 --folds 2', 3],
  'format-2-folds': ['tune rows.svm --values 0.1,1 --folds 2'],
  // Its release had another default penalty, and ended at this objective.
  'format-2-quantile': ['train dated.csv --label price --quantile 0.5', 3, 38.69937851684078],
  'format-3-newton': ['train dated.csv --label price --quantile 0.5', 3],
  'format-3-path': ['tune rows.svm --penalty l1 --values 0.05,0.02,0.01 --folds 2'],
  'format-4-blocks': ['train wide.svm --solver tron --precision f32 --grid 4x1', 1],
  'format-5-als': ['train ratings.csv --loss als --weight rating --gap 1e-6', 3],
  'format-6-transport': ['transport lattice-0.csv lattice-1.csv --epsilon 20 --grid 2x1', 3],
};

/** Wide enough for a column of cells to have two blocks. */
const WIDE = Array.from({ length: 33 }, (_, row) =>
  [Number(row % 3 === 0), ...Array.from({ length: 1000 }, (_, k) => `${1000 * row + k + 1}:1`)].join(' '),
);

/** Enough points, some of them equal, for their order and their clusters to matter. */
const LATTICES = [330, 290].map((count, side) =>
  Array.from({ length: count }, (_, i) => `${(i * i) % (97 + side)},${(7 * i) % 40}`).concat('0,0'),
);

for (const [store, [command, iteration, optimum]] of Object.entries(JOBS)) {
  t.test(store, async (t) => {
    const { directory: cwd, write } = scratch(t);
    write('wide.svm', WIDE);
    LATTICES.forEach((points, side) => write(`lattice-${side}.csv`, points));
    cpSync(new URL('../fixtures/checkpoints', import.meta.url), cwd, { recursive: true });
    const options = { cwd, env: { THALWEG_KERNELS: 'typescript' } };
    const resuming = startThalweg(t, ['resume', '--store', store, '--json'], options);
    const [resumed, fresh] = await Promise.all(
      [resuming.exit, thalweg(t, [...command.split(' '), '--json'], options)].map(jsonFrom),
    );
    if (iteration)
      t.equal((await resuming.event('resumed')).iteration, iteration, 'it goes on from its checkpoint');
    else t.match((await resuming.exit).stderr, /resumed after [1-9] of/, 'it keeps the fits that were done');
    t.ok(resumed.converged);
    near(t, resumed.objective, optimum ?? fresh.objective, 1e-9, 'to its optimum');
  });
}
