/** L-BFGS on plain arrays, for the strongly convex problem that one partition solves by itself. */
import { dot } from '../../src/kernels/dot.js';

const PAIRS = 8;
const MOST_ITERATIONS = 100;
const MOST_TRIALS = 40;
/** Of the first gradient. Solves are warm-started, so that shrinks as the outer method converges. */
const TOLERANCE = 1e-3;

/** Returns the value, and fills in the gradient. */
export type Differentiable = (x: Float64Array, gradient: Float64Array) => number;

function addScaled(to: Float64Array, factor: number, from: Float64Array): Float64Array {
  for (let i = 0; i < to.length; i++) to[i] += factor * from[i];
  return to;
}

type Pair = { s: Float64Array; y: Float64Array; sy: number };

/** H g, by the two-loop recursion. */
function inverseHessianTimes(pairs: Pair[], scale: number, g: Float64Array): Float64Array {
  const q = g.slice();
  const alphas = pairs.toReversed().map(({ s, y, sy }) => {
    const alpha = dot(s, q) / sy;
    addScaled(q, -alpha, y);
    return alpha;
  });
  for (let i = 0; i < q.length; i++) q[i] *= scale;
  pairs.forEach(({ s, y, sy }, i) => addScaled(q, alphas[pairs.length - 1 - i] - dot(y, q) / sy, s));
  return q;
}

/** `curvature` is a guess at the Hessian's scale. */
export function localMinimum(f: Differentiable, start: Float64Array, curvature: number): Float64Array {
  let [x, g] = [start, new Float64Array(start.length)];
  let value = f(x, g);
  let scale = 1 / curvature;
  const enough = TOLERANCE ** 2 * dot(g, g);
  const pairs: Pair[] = [];
  for (let iteration = 0; iteration < MOST_ITERATIONS && dot(g, g) > enough; iteration++) {
    const ascent = inverseHessianTimes(pairs, scale, g);
    const [fall, nextG] = [dot(ascent, g), new Float64Array(g.length)];
    let nextX: Float64Array;
    let nextValue = Infinity;
    // On a convex function, a step has gained something if it still descends, even where rounding hides that.
    const gains = (step: number) =>
      nextValue <= value - 1e-4 * step * fall || (nextValue < Infinity && dot(nextG, ascent) > 0);
    for (let trial = 0, step = 1; ; trial++, step /= 3) {
      if (trial === MOST_TRIALS) return x;
      nextX = addScaled(x.slice(), -step, ascent);
      nextValue = f(nextX, nextG);
      if (gains(step)) break;
    }
    const [s, y] = [addScaled(nextX.slice(), -1, x), addScaled(nextG.slice(), -1, g)];
    const sy = dot(s, y);
    if (!(sy > 0)) return nextX;
    if (pairs.push({ s, y, sy }) > PAIRS) pairs.shift();
    [x, g, value, scale] = [nextX, nextG, nextValue, sy / dot(y, y)];
  }
  return x;
}
