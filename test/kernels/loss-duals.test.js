/** A proof is only as true as each loss's dual, so that is held to the loss's own values and slopes. */
import t from 'tap';
import { LOSSES } from '#src/losses/index';
import { near } from '../support/assertions.js';

const OPERATIONS = {
  plus: (a, b) => a + b,
  minus: (a, b) => a - b,
  times: (a, b) => a * b,
  dividedBy: (a, b) => a / b,
  atLeast: Math.max,
  atMost: Math.min,
  lessThan: (a, b) => Number(a < b),
  select: (a, chosen, otherwise) => (a ? chosen : otherwise),
  abs: Math.abs,
  exp: Math.exp,
  log: Math.log,
  filledWith: (_, value) => value,
};

/** A vector of one number. */
const vectorOf = (number) => ({
  valueOf: () => number,
  ...Object.fromEntries(
    Object.entries(OPERATIONS).map(([name, operation]) => [
      name,
      (...others) => vectorOf(operation(number, ...others.map(Number))),
    ]),
  ),
});

const WEIGHT = 1.5;
const SCORES = [-3.1, -0.7, 0.2, 0.9, 1.2, 2.4, 4];

for (const [name, { scalar, dual, parameter, domain, labels }] of Object.entries(LOSSES)) {
  if (!scalar || !dual) continue;
  t.test(name, async (t) => {
    const shape = { parameter: parameter?.usual, smoothing: 1e-12 };
    for (const y of labels === 'classes' ? [-1, 1] : [domain === 'positive' ? 0.5 : 0, 2.5]) {
      const rowsAt = (s) => ({
        targets: vectorOf(y),
        weights: vectorOf(WEIGHT),
        scores: vectorOf(s),
        curvatures: vectorOf(WEIGHT * scalar.curvature(y, s, shape)),
      });
      const slopeAt = (s) => WEIGHT * scalar.slope(y, s, shape);
      /** The gap for the slope at `touch`, and what it should be: the loss's height above its tangent there. */
      const gapsAt = (s, touch) => [
        Number(dual.gap(vectorOf(slopeAt(touch)), rowsAt(s), shape)),
        WEIGHT * (scalar.value(y, s, shape) - scalar.value(y, touch, shape)) - slopeAt(touch) * (s - touch),
      ];
      const all = SCORES.flatMap((s) => SCORES.map((touch) => gapsAt(s, touch)));
      t.same(
        all.filter(([gap, height]) => !(gap >= height - 1e-9)),
        [],
        `y = ${y}: no gap is too small`,
      );
      const close = SCORES.flatMap((s) => [-0.01, 0, 0.01].map((step) => gapsAt(s, s + step)));
      t.same(
        close.filter(([gap, height]) => !(gap <= 1.001 * height + 1e-12)),
        [],
        `y = ${y}: it is tight near the loss's own slope`,
      );
      const capped = (slope) => Math.min(100, Math.max(-100, slope));
      near(
        t,
        dual.range(rowsAt(0), shape).map(capped),
        [-300, 300].map(slopeAt).map(capped),
        1e-9,
        `y = ${y}: the range is that of the slopes`,
      );
    }
  });
}
