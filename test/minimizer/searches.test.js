import t from 'tap';
import { backtracking } from '#src/minimizer/searches/backtracking';
import { cubicMinimum, MOST_TRIALS } from '#src/minimizer/searches/search';
import { strongWolfe } from '#src/minimizer/searches/wolfe';
import { near } from '../support/assertions.js';

/** Each gives the value and the slope at a step. The first two are from Moré and Thuente (1994). */
const LINES = {
  rational: (a) => [-a / (a * a + 2), (a * a - 2) / (a * a + 2) ** 2],
  quintic: (a) => [(a + 0.004) ** 5 - 2 * (a + 0.004) ** 4, 5 * (a + 0.004) ** 4 - 8 * (a + 0.004) ** 3],
  parabola: (a) => [(a - 3) ** 2, 2 * (a - 3)],
  wavy: (a) => [(a - 5) ** 2 + Math.sin(7 * a), 2 * (a - 5) + 7 * Math.cos(7 * a)],
  overflowing: (a) => [Math.exp(a) - 20 * a, Math.exp(a) - 20],
  'x − ln x from 30': (a) => [30 - a - Math.log(30 - a), 1 / (30 - a) - 1],
};

function searchAlong(search, line, firstStep) {
  const sample = (step) => ({ step, value: line(step)[0], slope: line(step)[1] });
  const [origin, trials] = [sample(0), []];
  let verdict = { next: firstStep, state: search.start(origin) };
  while (typeof verdict !== 'string' && trials.length < MOST_TRIALS) {
    trials.push(sample(verdict.next));
    verdict = search.judge(verdict.state, origin, trials.at(-1));
  }
  return { verdict, origin, trials, last: trials.at(-1) };
}

for (const [name, search, curvature] of [
  ['strong Wolfe', strongWolfe(), 0.9],
  ['tight strong Wolfe', strongWolfe(0.1), 0.1],
  ['backtracking', backtracking, Infinity],
]) {
  t.test(`${name} ends where its conditions hold`, async (t) => {
    for (const [shape, line] of Object.entries(LINES)) {
      for (const firstStep of [1e-6, 1e-3, 1, 10, 1e3, 1e8]) {
        const { verdict, origin, last } = searchAlong(search, line, firstStep);
        const found = {
          verdict,
          decreases: last.value <= origin.value + 1e-4 * last.step * origin.slope,
          flattens: Math.abs(last.slope) <= curvature * -origin.slope,
        };
        t.strictSame(found, { verdict: 'accept', decreases: true, flattens: true }, `${shape}, ${firstStep}`);
      }
    }
  });

  t.test(`${name} takes a good first step at once`, async (t) => {
    t.equal(searchAlong(search, LINES.parabola, 3.1).trials.length, 1);
  });

  t.test(`${name} shortens the step after a NaN`, async (t) => {
    const { trials } = searchAlong(search, LINES['x − ln x from 30'], 1e4);
    t.ok(Number.isNaN(trials[0].value));
    t.ok(trials.every(({ value, step }, i) => !Number.isNaN(value) || trials[i + 1].step < step));
  });

  t.test(`${name} goes by slopes where rounding hides the decrease`, async (t) => {
    const { verdict, last } = searchAlong(search, (a) => [1, 1e-20 * (a - 3)], 100);
    t.ok(verdict === 'accept' && last.step > 0 && last.step < 6);
  });

  t.test(`${name} accepts no step along a line that rises against its slope`, async (t) => {
    t.not(searchAlong(search, (a) => [1 + a, -1], 1).verdict, 'accept');
  });
}

t.test("a cubic's minimum is found from either side", async (t) => {
  const [a, b] = [0.5, 4].map((step) => ({ step, value: step ** 3 - 12 * step, slope: 3 * step ** 2 - 12 }));
  near(t, [cubicMinimum(a, b), cubicMinimum(b, a)], [2, 2], 1e-14);
});
