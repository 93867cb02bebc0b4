import type { Kernels } from './kernels.js';

/**
 * The instruction set for fused element-wise work. An instruction is five integers: operation, target, a, b, c.
 * The target is a register; for `dot` and `largest` it is a position among the totals.
 * The letters say what the operands name: r a register, s a scalar, i an input. native/program.h has the same order.
 */
const OPERANDS = {
  load: 'i',
  constant: 's',
  index: '',
  random: 's',
  add: 'rr',
  subtract: 'rr',
  multiply: 'rr',
  divide: 'rr',
  min: 'rr',
  max: 'rr',
  less: 'rr',
  equal: 'rr',
  select: 'rrr',
  abs: 'r',
  sign: 'r',
  sqrt: 'r',
  exp: 'r',
  log: 'r',
  scale: 'rs',
  addScaled: 'rrs',
  store: 'r',
  dot: 'rr',
  largest: 'r',
} as const;

export type Operation = keyof typeof OPERANDS;
export const OPERATIONS = Object.keys(OPERANDS) as Operation[];
export const INSTRUCTION_WIDTH = 5;

/** Applies a function to each number, with the same bits on every host, which `Math` does not promise. */
export function applyInPlace(kernels: Kernels, operation: 'exp' | 'log', numbers: Float64Array): void {
  const code = Int32Array.from(
    (['load', operation, 'store'] as const).flatMap((each) => [OPERATIONS.indexOf(each), 0, 0, 0, 0]),
  );
  const none = new Float64Array(0);
  kernels.runProgram(code, none, [numbers], 0, numbers.length, 1, numbers, none);
}
