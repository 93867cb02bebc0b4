import t from 'tap';
import { near } from '../support/assertions.js';
import { scratch } from '../support/data.js';
import { jsonFrom, thalweg } from '../support/processes.js';
import { fieldsIn, MODULE, sameCosts } from './support.js';

const { directory, path, write } = scratch(t);
write('line.csv', ['name,x,mass', 'a,0,1', `b,${Math.SQRT2},1`]);
write('costs.csv', ['0,2', '2,0']);
write('bad.csv', ['name,x,mass', 'a,0,1', 'b,oops,1']);
const run = (t, flags, target = 'line.csv') =>
  thalweg(
    t,
    ['transport', 'line.csv', target, '--mass', 'mass', '--ignore', 'name', '--threads', 1, ...flags],
    {
      cwd: directory,
    },
  );
/** Two points a side, with a cost of ε to swap. */
const swapping = (cost) => ({ transportCost: 0.268941 * cost, regularizedCost: 0.379885 * cost });

t.test('--json, and the files', async (t) => {
  const outputs = ['--potentials', 'uv.csv', '--map', 'map.csv', '--plan', 'plan.csv', '--top', 1];
  const summary = await jsonFrom(
    run(t, ['--epsilon', 1, '--json', '--divergence', '--solver', 'sinkhorn', ...outputs]),
  );
  sameCosts(t, summary, swapping(1), 1e-6);
  near(t, [summary.marginalError, summary.divergence], [0, 0], 1e-8);
  t.match(summary, { reason: 'marginal-tolerance', solver: 'sinkhorn', epsilon: 1, digest: /^[\da-f]{64}$/ });
  t.hasProps(
    summary,
    'objective gradientNorm iterations evaluations history kernels workers grid seconds bus recoveries'.split(
      ' ',
    ),
  );
  t.same(
    ['uv', 'map', 'plan'].map((name) => fieldsIn(path(`${name}.csv`)).length),
    [5, 3, 3],
  );
});

t.test("a cost matrix, and a module's cost", async (t) => {
  sameCosts(
    t,
    await jsonFrom(run(t, ['--epsilon', 2, '--json', '--cost-matrix', 'costs.csv'])),
    swapping(2),
    2e-6,
  );
  const custom = ['--epsilon', Math.SQRT2, '--json', '--module', MODULE, '--custom-cost', 'cityBlock'];
  sameCosts(t, await jsonFrom(run(t, custom)), swapping(Math.SQRT2), 2e-6);
});

t.test('the plain summary, and the ε that was chosen', async (t) => {
  t.match(await run(t, []), {
    status: 0,
    stdout:
      /^converged .*\nepsilon +0\.025\ntransportCost +\S+\nregularizedCost +0\.017328\d+\nmarginalError +\S+\n$/,
    stderr: /using epsilon = 0\.025/,
  });
});

t.test('bad input has the status 2', async (t) => {
  t.match(await run(t, [], 'bad.csv'), {
    status: 2,
    stderr: 'bad.csv:3: in column x, "oops" is not a finite number',
  });
  t.match(await run(t, ['--epsilon', 0]), { status: 2, stderr: '--epsilon must be' });
});
