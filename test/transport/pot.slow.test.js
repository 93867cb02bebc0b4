/** Real clouds far from the origin, against what pot.py got from POT's log-domain solver. */
import { readFileSync } from 'node:fs';
import t from 'tap';
import { near } from '../support/assertions.js';
import { needsRealData, realData } from '../support/data.js';
import { fieldsIn, solverFor } from './support.js';

const { shift, parts, results } = JSON.parse(readFileSync(new URL('pot.json', import.meta.url), 'utf8'));

t.test('parts of the bunny', needsRealData, async (t) => {
  const solve = await solverFor(t);
  const rows = fieldsIn(realData('bunny_points.csv')).slice(1);
  const clouds = parts.map(({ from, step, count }) =>
    Array.from({ length: count }, (_, i) => rows[from + i * step].map((x) => Number(x) + shift)),
  );
  for (const { share, epsilon, ...wanted } of results) {
    const found = await solve(...clouds, { epsilon });
    const ratios = ['transportCost', 'regularizedCost'].map((name) => found[name] / wanted[name]);
    t.ok(found.converged, `converged in ${found.evaluations} evaluations`);
    near(
      t,
      ratios,
      [1, 1],
      1e-5,
      `${share} of the median cost: off by ${ratios.map((x) => (x - 1).toExponential(1))}`,
    );
  }
});
