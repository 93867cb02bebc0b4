/** Small inputs of kinds that break solvers, with every solver that takes them. */
import t from 'tap';
import { JobError } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, tableT } from '../support/data.js';
import { isExact, meetsMinimum, SOLVERS, solversFor } from '../support/solvers.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const T = { plain: 0.5623351446, ridge: [0.772876, -0.386438] };
const NO_NOISE = { fraction: 1, maxIterations: 80 };

for (const solver of Object.keys(SOLVERS)) {
  const fitted = (rows, options) => fit(cluster, lines(rows), { solver, ...options });

  const { needsL2 } = SOLVERS[solver];
  const unpenalised = { skip: needsL2 && 'it needs a penalty' };

  t.test(`${solver}: offsets, tiny scales and empty cells leave T's minimum`, unpenalised, async (t) => {
    const sparse = SOLVERS[solver].wholeRows ? '20x1' : '20x3';
    for (const [x, more] of [
      [(x) => 1000 + 0.01 * x],
      [(x) => 1e-6 * x],
      [(x) => x, { grid: sparse, fraction: 1 }],
    ]) {
      await meetsMinimum(t, cluster, lines(tableT({ x })), { solver, l2: 0, ...more }, T.plain);
    }
  });

  t.test(`${solver}: a huge penalty spares the intercept`, async (t) => {
    const { b } = await fitted('1 1:1 / 1 1:2 / 0 1:3 / 1 1:4 / 1 1:5', { l2: 1e6, ...NO_NOISE });
    near(t, b, Math.log(4), solver === 'ipa' ? 1e-2 : 1e-5);
  });

  t.test(`${solver}: extreme values give a finite model or a named error`, async (t) => {
    for (const rows of ['1 1:2e-190 / 0 1:0', '1 1:4e130 / 0 1:-1']) {
      for (const l2 of needsL2 ? [undefined] : [0, undefined]) {
        const found = await fitted(rows, { l2, maxIterations: isExact(solver) ? undefined : 10 }).catch(
          (e) => e,
        );
        if (found instanceof JobError) t.match(found.message, /^numerical error/);
        else t.ok([...found.w, found.b, found.summary.objective].every(Number.isFinite), rows);
      }
    }
  });

  t.test(`${solver}: weighted rows equal T, whatever a row of no weight holds`, unpenalised, async (t) => {
    const rows = lines('1 1:0 / 0 1:0 / 1 1:1 / 0 1:1 / 0 1:500');
    await meetsMinimum(
      t,
      cluster,
      rows,
      { solver, l2: 0, rowWeights: [1, 3, 3, 1, 0], grid: '2x1' },
      T.plain,
    );
  });
}

for (const solver of solversFor({ l1: 0.2 })) {
  t.test(`${solver}: T with l1 = 0.2 has a weight of exactly 0`, async (t) => {
    const { w, b, summary } = await fit(cluster, lines(tableT()), { solver, l1: 0.2 });
    t.strictSame([w, b, summary.converged], [[0], 0, true]);
  });
}

for (const solver of solversFor({ upper: 1 })) {
  t.test(`${solver}: T with w ≤ 1`, async (t) => {
    const { w, b } = await fit(cluster, lines(tableT()), { solver, l2: 0, upper: 1, ...NO_NOISE });
    t.strictSame(w, [1]);
    near(t, b, -0.5, 1e-5);
  });
}

for (const solver of ['admm', 'ph']) {
  t.test(`${solver}: T split by label into two partitions`, async (t) => {
    const { w, b, summary } = await fit(cluster, lines(tableT().sort()), { solver, l2: 0.1, grid: '2x1' });
    t.ok(summary.converged);
    near(t, [...w, b], T.ridge, 1e-5);
  });
}
