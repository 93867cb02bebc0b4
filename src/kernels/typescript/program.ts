import type { Kernels } from '../kernels.js';
import { INSTRUCTION_WIDTH, OPERATIONS, type Operation } from '../program.js';
import { uniform } from '../random.js';

const TILE = 512;

const ELEMENTWISE: Partial<Record<Operation, (a: number, b: number) => number>> = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  min: (a, b) => (a < b || Number.isNaN(a) ? a : b),
  max: (a, b) => (a > b || Number.isNaN(a) ? a : b),
  less: (a, b) => Number(a < b),
  equal: (a, b) => Number(a === b),
  abs: Math.abs,
  sign: Math.sign,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
};

export const runProgram: Kernels['runProgram'] = (
  code,
  scalars,
  inputs,
  first,
  length,
  stride,
  output,
  totals,
) => {
  const registers: Float64Array[] = [];
  const register = (r: number) => (registers[r] ??= new Float64Array(Math.min(TILE, length)));
  for (let pc = 0; pc < code.length; pc += INSTRUCTION_WIDTH) {
    if (OPERATIONS[code[pc]] === 'dot') totals[code[pc + 1]] = 0;
    if (OPERATIONS[code[pc]] === 'largest') totals[code[pc + 1]] = -Infinity;
  }

  for (let at = 0; at < length; at += TILE) {
    const n = Math.min(TILE, length - at);
    for (let pc = 0; pc < code.length; pc += INSTRUCTION_WIDTH) {
      const operation = OPERATIONS[code[pc]];
      const [target, a, b, c] = [code[pc + 1], code[pc + 2], code[pc + 3], code[pc + 4]];
      const [out, x, y] = [register(target), registers[a], registers[b]];
      switch (operation) {
        case 'load':
          if (inputs[a].length === length) out.set(inputs[a].subarray(at, at + n));
          else for (let i = 0; i < n; i++) out[i] = inputs[a][Math.floor((at + i) / stride)];
          break;
        case 'constant':
          out.fill(scalars[a]);
          break;
        case 'index':
          for (let i = 0; i < n; i++) out[i] = first + at + i;
          break;
        case 'random':
          for (let i = 0; i < n; i++) out[i] = uniform(scalars[a], first + at + i);
          break;
        case 'select':
          for (let i = 0; i < n; i++) out[i] = x[i] !== 0 ? y[i] : registers[c][i];
          break;
        case 'scale':
          for (let i = 0; i < n; i++) out[i] = x[i] * scalars[b];
          break;
        case 'addScaled':
          for (let i = 0; i < n; i++) out[i] = x[i] + y[i] * scalars[c];
          break;
        case 'store':
          output?.set(x.subarray(0, n), at);
          break;
        case 'dot': {
          let sum = 0;
          for (let i = 0; i < n; i++) sum += x[i] * y[i];
          totals[target] += sum;
          break;
        }
        case 'largest':
          for (let i = 0; i < n; i++) totals[target] = Math.max(totals[target], x[i]);
          break;
        default: {
          const apply = ELEMENTWISE[operation];
          if (!apply) throw new RangeError(`kernel runProgram: unknown operation ${code[pc]}`);
          const second = registers.at(b) ?? x;
          for (let i = 0; i < n; i++) out[i] = apply(x[i], second[i]);
        }
      }
    }
  }
};
