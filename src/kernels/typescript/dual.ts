import { LOSSES } from '../../losses/index.js';
import type { LossShape, ScalarLoss } from '../../losses/loss.js';
import { ROW, STATE, type DualArguments, type Strip } from '../dual.js';
import type { Kernels } from '../kernels.js';
import { SCALAR_LOSS_NAMES } from '../losses.js';

const MOST_PROXIMAL_STEPS = 100;

function forEachEntry(args: DualArguments, row: number, visit: (feature: number, x: number) => void): void {
  const [arrays, origins, places, rows] = args;
  const blocks = (places.length * ROW.size) / rows.length;
  for (const strip of places.subarray(row * blocks, (row + 1) * blocks)) {
    const [starts, columns, values, columnMap] = arrays.slice(4 * strip, 4 * strip + 4) as Strip;
    const own = row - origins[3 * strip];
    for (let k = starts[own]; k < starts[own + 1]; k++) {
      const column = columns ? columns[k] : k - starts[own] + 1;
      visit(
        origins[3 * strip + 1] + (columnMap ? columnMap[column] : column),
        values ? values[k - starts[0]] : 1,
      );
    }
  }
}

function sumOver(args: DualArguments, row: number, term: (feature: number, x: number) => number): number {
  let sum = 0;
  forEachEntry(args, row, (feature, x) => (sum += term(feature, x)));
  return sum;
}

function moveRow(args: DualArguments, row: number, change: number): void {
  const [, , , rows, state, weights, reaches] = args;
  forEachEntry(args, row, (j, x) => (weights[j] -= change * state[STATE.reach] * x * (reaches?.[j] ?? 1)));
  state[STATE.balance] += change;
  state[STATE.offset] += change * (rows[row * ROW.size + ROW.along] - state[STATE.stiffness]);
}

export const dualStart: Kernels['dualStart'] = (...all) => {
  const [args, pulls] = [all.slice(0, -2) as DualArguments, all[7]];
  const [, , , rows, state, , reaches] = args;
  for (let i = 0; i * ROW.size < rows.length; i++) {
    const row = rows.subarray(i * ROW.size);
    if (row[ROW.weight] === 0) continue;
    row[ROW.reach] = state[STATE.reach] * sumOver(args, i, (j, x) => x * x * (reaches?.[j] ?? 1));
    row[ROW.along] = pulls ? sumOver(args, i, (j, x) => x * pulls[j]) : 0;
    if (row[ROW.slope] !== 0) moveRow(args, i, row[ROW.slope]);
  }
};

/** The score s that solves s + h ℓ′(s) = alone, by Newton's method within a bracket, from the row's score. */
function proximalScore(
  loss: ScalarLoss,
  shape: LossShape,
  y: number,
  h: number,
  alone: number,
  score: number,
) {
  let [s, low, high, last] = [score, -Infinity, Infinity, Infinity];
  for (let steps = 0; steps < MOST_PROXIMAL_STEPS; steps++) {
    const excess = s - alone + h * loss.slope(y, s, shape);
    let step = -excess / (1 + h * loss.curvature(y, s, shape));
    if (!(Math.abs(step) > 0.01 * Math.abs(s - score)) || s + step === s) break;
    [low, high] = excess > 0 ? [Math.max(low, s - excess), s] : [s, Math.min(high, s - excess)];
    if (!(s + step >= low && s + step <= high && Math.abs(step) <= 0.75 * last)) step = (low + high) / 2 - s;
    [s, last] = [s + step, Math.abs(step)];
  }
  return s;
}

export const dualPass: Kernels['dualPass'] = (...all) => {
  const [args, [kind, parameter], order] = [all.slice(0, -3) as DualArguments, all[7], all[8]];
  const [, , , rows, state, weights] = args;
  const { scalar, isKinked } = LOSSES[SCALAR_LOSS_NAMES[kind]];
  const [loss, shape] = [scalar as ScalarLoss, { parameter, smoothing: 0 }];
  state.fill(0, STATE.gap);
  for (const i of order) {
    const row = rows.subarray(i * ROW.size, (i + 1) * ROW.size);
    const [y, weight, old, reach, along, conjugate] = row;
    const score =
      sumOver(args, i, (j, x) => x * weights[j]) + state[STATE.balance] * along + state[STATE.offset];
    const value = weight * loss.value(y, score, shape);
    state[STATE.gap] += value + conjugate - old * score;
    state[STATE.value] += value - (old * score) / 2;

    const [h, alone] = [reach * weight, score + reach * old];
    let s: number;
    let slope: number;
    if (isKinked) {
      // The slope of a kink that is rounded over h is that of its proximal point.
      slope = weight * loss.slope(y, alone, { parameter, smoothing: h });
      s = alone - reach * slope;
    } else {
      s = proximalScore(loss, shape, y, h, alone, score);
      slope = h * loss.curvature(y, s, shape) > 1 ? (alone - s) / reach : weight * loss.slope(y, s, shape);
    }
    row[ROW.conjugate] = slope * s - weight * loss.value(y, s, shape);
    row[ROW.change] = slope - old;
    if (slope !== old) moveRow(args, i, slope - old);
    row[ROW.slope] = slope;
  }
};
