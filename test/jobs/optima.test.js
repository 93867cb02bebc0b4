/** Known optima of real data sets, at default settings. THALWEG_TEST_ALL runs every grid on workers too. */
import { readFileSync } from 'node:fs';
import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { needsRealData, realData } from '../support/data.js';
import { clusterFor } from '../support/training.js';

const GRIDS = ['1x1', '4x1', '1x4', '3x2'];
const COVERED = /^--loss (logistic|squared-hinge|squared) (-c|--l2) (\S+)( --no-intercept)?$/;

t.setTimeout(600_000);

function optima() {
  return readFileSync(realData('optima.tsv'), 'utf8')
    .split('\n')
    .flatMap((line) => {
      const [file, flags, objective] = line.split('\t');
      const [, loss, penalty, amount, noIntercept] = COVERED.exec(flags) ?? [];
      if (!loss) return [];
      const settings = { loss, [penalty.replace(/^-+/, '')]: Number(amount), intercept: !noIntercept };
      return { file, flags, settings, objective: Number(objective) };
    });
}

for (const [where, options, grids] of [
  ['in one process', {}, GRIDS],
  ['on two workers', { workers: 2 }, process.env.THALWEG_TEST_ALL ? GRIDS : ['3x2']],
]) {
  t.test(`the optima are met ${where}`, needsRealData, async (t) => {
    const cluster = await clusterFor(t, options);
    t.ok(optima().length >= 14, 'the table is understood');
    for (const { file, flags, settings, objective } of optima()) {
      for (const grid of grids) {
        const { summary } = await train(cluster, realData(file), { ...settings, grid });
        const name = `${file} ${flags} on ${grid}`;
        t.ok(summary.converged, `${name} converges, in ${summary.iterations} iterations`);
        near(t, summary.objective / objective, 1, 1e-6, name);
      }
    }
  });
}
