/** The objective of a saved model. It judges both sides, so it shares no code with either, the reader included. */
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

export interface Row {
  label: number;
  /** From 1. */
  indices: Int32Array;
  values: Float64Array;
}

/** The sum of the losses, plus ½‖w‖² or ‖w‖₁ over C, all divided by the number of rows. */
export interface Goal {
  loss: 'logistic' | 'hinge' | 'squared-hinge';
  penalty: 'l1' | 'l2';
  c: number;
  intercept?: boolean;
}

/** The intercept, which is not penalised, and then each feature's weight. The score is that of the larger label. */
export type Weights = ArrayLike<number>;

const [SPACE, COLON, POINT, MINUS, ZERO] = Buffer.from(' :.-0');

/** Plain decimals of up to 15 characters are exact this way, and much faster than by `Number`. */
function numberIn(line: string, from: number, to: number): number {
  const isNegative = line.charCodeAt(from) === MINUS;
  let [digits, divisor] = [to - from > 15 ? NaN : 0, 0];
  for (let at = isNegative ? from + 1 : from; at < to; at++) {
    const digit = line.charCodeAt(at) - ZERO;
    if (digit === POINT - ZERO) divisor = 1;
    else {
      digits = digit >= 0 && digit <= 9 ? 10 * digits + digit : NaN;
      divisor *= 10;
    }
  }
  return Number.isNaN(digits)
    ? Number(line.slice(from, to))
    : (isNegative ? -digits : digits) / (divisor || 1);
}

export async function readRows(path: string): Promise<Row[]> {
  const rows: Row[] = [];
  for await (const line of createInterface(createReadStream(path, 'latin1'))) {
    const [indices, values]: number[][] = [[], []];
    for (let from = 0, at = 0; at <= line.length; at++) {
      const character = at < line.length ? line.charCodeAt(at) : SPACE;
      if (character !== SPACE && character !== COLON) continue;
      if (at > from) (character === COLON ? indices : values).push(numberIn(line, from, at));
      from = at + 1;
    }
    const label = values.shift();
    if (label !== undefined)
      rows.push({ label, indices: new Int32Array(indices), values: new Float64Array(values) });
  }
  return rows;
}

function lossOf({ loss }: Goal, margin: number): number {
  if (loss === 'logistic') return Math.max(0, -margin) + Math.log1p(Math.exp(-Math.abs(margin)));
  return Math.max(0, 1 - margin) ** (loss === 'hinge' ? 1 : 2);
}

export function objectiveOf(rows: Row[], goal: Goal, weights: Weights): number {
  const larger = rows.reduce((most, { label }) => Math.max(most, label), -Infinity);
  let sum = 0;
  for (const { label, indices, values } of rows) {
    let score = weights[0];
    for (let i = 0; i < indices.length; i++) score += values[i] * weights[indices[i]];
    sum += lossOf(goal, label === larger ? score : -score);
  }
  for (let j = 1; j < weights.length; j++)
    sum += (goal.penalty === 'l1' ? Math.abs(weights[j]) : weights[j] ** 2 / 2) / goal.c;
  return sum / rows.length;
}
