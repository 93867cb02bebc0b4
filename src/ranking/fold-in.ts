/** The factors of a new user: those that training would give, with the items' factors held as they are. */
import { InputError } from '../errors.js';
import { rowIn, type StackArguments } from '../kernels/factors.js';
import { rowStart, type Kernels } from '../kernels/kernels.js';
import { uniform } from '../kernels/random.js';
import { gramOfFactors } from './gram.js';
import type { Ranking } from './sides.js';

/** For bpr: the pairs of an item that the user has and another, which stand for all. */
const COMPARISONS = 4096;
const [MOST_STEPS, MOST_HALVINGS, LEAST_GAIN] = [50, 30, 1e-12];
/** Of a matrix's trace: what keeps it from being singular where there is no penalty. */
const LEAST_RIDGE = 1e-12;

/** ½ xᵀ gram x and the loss of each row's score, which is its bias and the product of its factors with x. */
interface Terms {
  rows: Float64Array;
  gram?: Float64Array;
  loss(score: number): [value: number, slope: number, curvature: number];
}

/** YᵀY, packed, over all the items. */
export function gramOfItems(
  kernels: Kernels,
  [parts, , stride]: StackArguments,
  { firstItem, items }: Ranking,
) {
  const total = new Float64Array(rowStart(stride - 1));
  let start = 0;
  for (const part of parts) {
    const own = part.subarray(
      ...[firstItem, firstItem + items].map((row) => Math.max(0, row * stride - start)),
    );
    if (own.length > 0) kernels.add(total, gramOfFactors(kernels, own, stride), total);
    start += part.length;
  }
  return total;
}

function comparisonsOf(stack: StackArguments, { firstItem, items }: Ranking, had: Uint32Array): Terms {
  const [stride, isHad] = [stack[2], new Set(had)];
  const others = new Uint32Array(items).map((_, item) => item).filter((item) => !isHad.has(item));
  const count = others.length && had.length * Math.ceil(COMPARISONS / had.length);
  const rows = new Float64Array(count * stride);
  for (let k = 0; k < count; k++) {
    const pair = [had[k % had.length], others[Math.floor(others.length * uniform(0, k))]];
    const [own, other] = pair.map((item) => rowIn(stack, firstItem + item));
    for (let place = 0; place < stride; place++) rows[k * stride + place] = own[place] - other[place];
  }
  const share = had.length / count;
  return {
    rows,
    loss(lead) {
      const miss = 1 / (1 + Math.exp(lead));
      const value = Math.max(0, -lead) + Math.log1p(Math.exp(-Math.abs(lead)));
      return [share * value, -share * miss, share * miss * (1 - miss)];
    },
  };
}

function termsOf(stack: StackArguments, ranking: Ranking, had: Uint32Array, gram: () => Float64Array): Terms {
  const [{ loss, liking, firstItem }, stride] = [ranking, stack[2]];
  if (loss === 'bpr') return comparisonsOf(stack, ranking, had);
  const rows = new Float64Array(had.length * stride);
  had.forEach((item, k) => rows.set(rowIn(stack, firstItem + item), k * stride));
  if (loss === 'als') {
    const extra = liking - 1;
    return { rows, gram: gram(), loss: (s) => [(extra * s * s) / 2 - liking * s, extra * s - liking, extra] };
  }
  if (loss !== 'squared') throw new InputError(`a model of the ${loss} loss cannot take in a new user`);
  const target = liking - rowIn(stack, 0)[0];
  return { rows, loss: (s) => [(s - target) ** 2 / 2, s - target, 1] };
}

/** A row with no bias, by Newton's method. `had` ascends. */
export function foldIn(
  kernels: Kernels,
  stack: StackArguments,
  ranking: Ranking,
  had: Uint32Array,
  gramOfAll: () => Float64Array,
): Float64Array {
  const [stride, rank] = [stack[2], stack[2] - 1];
  if (rank === 0 || had.length === 0) return new Float64Array(stride);
  const { rows, gram, loss } = termsOf(stack, ranking, had, gramOfAll);
  const fixed = gram?.slice() ?? new Float64Array(rowStart(rank));
  for (let i = 0; i < rank; i++) fixed[rowStart(i) + i] += ranking.ridge;
  const evaluate = (x: Float64Array) => {
    const gradient = x.map((_, i) =>
      x.reduce((sum, own, j) => sum + own * fixed[rowStart(Math.max(i, j)) + Math.min(i, j)], 0),
    );
    const curvatures = new Float64Array(rows.length / stride);
    let value = x.reduce((sum, own, i) => sum + own * gradient[i], 0) / 2;
    for (let row = 0, at = 0; at < rows.length; row++, at += stride) {
      let score = rows[at];
      for (let k = 0; k < rank; k++) score += x[k] * rows[at + 1 + k];
      const [own, slope, curvature] = loss(score);
      [value, curvatures[row]] = [value + own, curvature];
      for (let k = 0; k < rank; k++) gradient[k] += slope * rows[at + 1 + k];
    }
    return { x, value, gradient, curvatures };
  };
  let point = evaluate(new Float64Array(rank));
  for (let step = 0; step < MOST_STEPS && rows.length > 0; step++) {
    const { x, value, gradient, curvatures } = point;
    const [hessian, move] = [gramOfFactors(kernels, rows, stride, curvatures), gradient.slice()];
    kernels.add(hessian, fixed, hessian);
    const least = LEAST_RIDGE * x.reduce((trace, _, i) => trace + hessian[rowStart(i) + i], 0) || 1;
    for (let i = 0; i < rank; i++) hessian[rowStart(i) + i] += least;
    kernels.cholesky(hessian, least);
    kernels.solveCholesky(hessian, move);
    if (!(move.reduce((sum, own, i) => sum + own * gradient[i], 0) > LEAST_GAIN * Math.abs(value))) break;
    for (let halvings = 0; halvings < MOST_HALVINGS && point.x === x; halvings++) {
      const trial = evaluate(x.map((own, i) => own - move[i] / 2 ** halvings));
      if (trial.value < value) point = trial;
    }
    if (point.x === x) break;
  }
  return Float64Array.of(0, ...point.x);
}
