import t from 'tap';
import { emptyHistory, extended, quasiNewtonDirection } from '#src/minimizer/solvers/history';
import { near } from '../support/assertions.js';
import { seeded } from '../support/data.js';
import { clusterFor, dot } from '../support/training.js';

const LENGTH = 11;
const space = (await clusterFor(t)).vector(LENGTH, { blocks: 3 });
const random = seeded(7);
const drawn = () => Array.from({ length: LENGTH }, () => random() - 0.5);
const plus = (a, factor, b) => a.map((value, i) => value + factor * b[i]);

/** Algorithm 7.4 of Nocedal and Wright, negated, with H₀ a multiple of the inverse of I + m mᵀ. */
function twoLoop(pairs, g, m) {
  const solved = (v) => (m ? plus(v, -dot(m, v) / (1 + dot(m, m)), m) : v);
  let q = g;
  const alphas = [];
  for (const { s, y } of pairs.toReversed()) {
    alphas.unshift(dot(s, q) / dot(s, y));
    q = plus(q, -alphas[0], y);
  }
  const { s, y } = pairs.at(-1);
  let r = solved(q).map((value) => (value * dot(s, y)) / dot(y, solved(y)));
  pairs.forEach(({ s, y }, i) => (r = plus(r, alphas[i] - dot(y, r) / dot(s, y), s)));
  return r.map((value) => -value);
}

for (const [size, m] of [[1], [4], [4, drawn().map((value) => 9 * value)]]) {
  t.test(
    `with room for ${size}${m ? ' and a stiff direction' : ''}, the direction is the two-loop recursion's`,
    async (t) => {
      let history = await emptyHistory(space.from(drawn()), m && space.from(m));
      const pairs = [];
      for (let round = 0; round < 9; round++) {
        const [direction, g, step] = [drawn(), drawn(), 0.1 + 3 * random()];
        const s = direction.map((value) => step * value);
        const curvesUp = round % 4 !== 2;
        const y = s.map((value) => value * (0.2 + 5 * random()) * (curvesUp ? 1 : -1));
        if (curvesUp) pairs.push({ s, y });

        const gradient = space.from(g);
        history = await extended(
          history,
          { s: space.from(direction), step, y: space.from(y) },
          gradient,
          size,
        );
        const found = quasiNewtonDirection(history, gradient);
        const expected = twoLoop(pairs.slice(-size), g, m);
        const name = curvesUp ? `after pair ${pairs.length}` : 'a pair without curvature is skipped';
        near(
          t,
          [found.slope, ...(await found.direction.toArray())],
          [dot(expected, g), ...expected],
          1e-12,
          name,
        );
      }
    },
  );
}
