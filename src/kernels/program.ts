/**
 * The instruction set for fused element-wise work. An instruction is five integers: operation, target, a, b, c.
 * The target is a register; for `dot` and `largest` it is a position among the totals.
 * The letters say what the operands name: r a register, s a scalar, i an input. native/program.h has the same order.
 */
export const OPERANDS = {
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
