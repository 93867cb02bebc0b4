import t from 'tap';
import { cloud, MODULE, solverFor } from './support.js';

const [roomy, cramped] = await Promise.all([
  solverFor(t, { modules: [MODULE] }),
  solverFor(t, { modules: [MODULE], memory: '1M', threads: 2 }),
]);
/** Their costs are past the budget in either precision. */
const clouds = [cloud(700, 9, 1), cloud(520, 9, 2)];
const bitsOf = ({ digest, transportCost, history }) => ({ digest, transportCost, history });

for (const choice of [{}, { cost: 'euclidean', precision: 'f32' }, { customCost: 'cityBlock' }]) {
  t.test(`where costs are kept changes no bit of ${JSON.stringify(choice)}`, async (t) => {
    const run = async (solve, storeCosts) =>
      bitsOf(await solve(...clouds, { ...choice, epsilon: 0.1, maxIterations: 12, grid: '2x2', storeCosts }));
    const wanted = await run(roomy, false);
    if (!choice.customCost) t.strictSame(await run(roomy, true), wanted, 'stored');
    t.strictSame(await run(cramped, true), wanted, 'stored past the budget');
  });
}
