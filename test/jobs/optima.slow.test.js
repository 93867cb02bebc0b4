/**
 * Known optima of real data sets, at default settings. By default a large file gets one exact solver on one grid.
 * THALWEG_TEST_ALL gives every row all of them on every grid, on workers too, and the others all of heart_scale and a9a.
 */
import t from 'tap';
import { needsRealData, realData } from '../support/data.js';
import { optima } from '../support/optima.js';
import { isExact, meetsMinimum, solversFor } from '../support/solvers.js';
import { clusterFor } from '../support/training.js';

const ALL = Boolean(process.env.THALWEG_TEST_ALL);
const SMALL = ['heart_scale', 'housing_scale'];
const GRIDS = ['1x1', '4x1', '1x4', '3x2'];

t.setTimeout(ALL ? 3_600_000 : 600_000);

const isOnEveryGrid = ({ file, settings }) => ALL || (file === 'heart_scale' && settings.intercept);
const isForEverySolver = ({ file, settings }) =>
  ['heart_scale', 'a9a'].includes(file) && (ALL || (file === 'a9a' ? settings.l1 : settings.intercept));

async function check(t, cluster, row, solvers, grids) {
  const { file, name, settings, objective, nonzeros } = row;
  await t.test(name, async (t) => {
    for (const more of solvers.flatMap((solver) => grids.map((grid) => ({ solver, grid })))) {
      const { summary } = await meetsMinimum(t, cluster, realData(file), { ...settings, ...more }, objective);
      const count = summary.nonzeroWeights;
      if (nonzeros && isExact(more.solver))
        t.ok(count >= nonzeros[0] && count <= nonzeros[1], `${count} weights are not zero`);
    }
  });
}

function exactFor({ file, settings }) {
  const solvers = solversFor(settings).filter(isExact);
  if (ALL || SMALL.includes(file)) return solvers;
  return [settings.intercept ? solvers[0] : 'tron'];
}

t.test('the exact solvers meet every optimum', needsRealData, async (t) => {
  const cluster = await clusterFor(t, {});
  t.ok(optima().length >= 18, 'the table is understood');
  t.ok(optima().filter(({ nonzeros }) => nonzeros).length >= 4, 'and so are its notes');
  for (const row of optima())
    await check(t, cluster, row, exactFor(row), isOnEveryGrid(row) ? GRIDS : ['1x1']);
});

t.test('they do so on two workers', needsRealData, async (t) => {
  const cluster = await clusterFor(t, { workers: 2 });
  for (const row of optima().filter(isOnEveryGrid))
    await check(t, cluster, row, exactFor(row), ALL ? GRIDS : ['3x2']);
});

t.test('the others come within their gaps over four partitions', needsRealData, async (t) => {
  const cluster = await clusterFor(t, {});
  for (const row of optima().filter(isForEverySolver)) {
    const solvers = solversFor(row.settings).filter((solver) => !isExact(solver));
    await check(t, cluster, row, solvers, ['4x1']);
  }
});
