import { InputError } from '../errors.js';
import { INSTRUCTION_WIDTH, OPERATIONS, type Operation } from '../kernels/program.js';
import type { Value } from '../runtime/driver/lineage.js';

/** REGISTERS in kernels/native/program.h. */
const MOST_REGISTERS = 1024;

/** Element-wise work that has been described but not done. Its leaves are named values. */
export interface Expression {
  operation: Operation;
  operands: Expression[];
  scalar?: number;
  value?: Value;
  /** Its nodes, counting a shared one each time. */
  size: number;
  /** Whether it depends on the element's index. */
  positional: boolean;
}

export const leaf = (value: Value): Expression => ({
  operation: 'load',
  operands: [],
  value,
  size: 1,
  positional: false,
});

export const node = (operation: Operation, operands: Expression[], scalar?: number): Expression => ({
  operation,
  operands,
  scalar,
  size: operands.reduce((sum, operand) => sum + operand.size, 1),
  positional:
    operation === 'index' || operation === 'random' || operands.some((operand) => operand.positional),
});

export function asNumber(name: string, value: unknown): number {
  if (typeof value === 'number') return value;
  throw new InputError(`${name} must be a number, not ${value === null ? 'null' : typeof value}`);
}

export const constant = (value: number): Expression => node('constant', [], asNumber('a constant', value));

interface Program {
  code: Int32Array;
  scalars: Float64Array;
  inputs: Value[];
}

/** Turns `store`, `dot` and `largest` nodes into one program (kernels/program.ts), computing shared work once. */
export function compile(roots: Expression[]): Program {
  const identity = (expression: Expression) => expression.value ?? expression;
  const usesLeft = new Map<object, number>();
  const countUses = ({ operands }: Expression) => {
    for (const operand of operands) {
      const uses = usesLeft.get(identity(operand)) ?? 0;
      usesLeft.set(identity(operand), uses + 1);
      if (uses === 0) countUses(operand);
    }
  };
  roots.forEach(countUses);

  const [code, scalars, inputs, free]: [number[], number[], Value[], number[]] = [[], [], [], []];
  const registers = new Map<object, number>();
  let registerCount = 0;

  const emit = ({ operation, operands, scalar, value }: Expression, chooseTarget: () => number): number => {
    const fields = operands.map(registerOf);
    if (value) fields.push(inputs.push(value) - 1);
    if (scalar !== undefined) fields.push(scalars.push(scalar) - 1);
    const target = chooseTarget();
    code.push(OPERATIONS.indexOf(operation), target, ...[...fields, 0, 0, 0].slice(0, 3));
    operands.forEach((operand, i) => {
      const uses = (usesLeft.get(identity(operand)) ?? 0) - 1;
      usesLeft.set(identity(operand), uses);
      if (uses === 0) free.push(fields[i]);
    });
    return target;
  };
  const registerOf = (expression: Expression): number => {
    const register =
      registers.get(identity(expression)) ?? emit(expression, () => free.pop() ?? registerCount++);
    registers.set(identity(expression), register);
    return register;
  };
  roots.forEach((root, total) => emit(root, () => total));
  return { code: Int32Array.from(code), scalars: Float64Array.from(scalars), inputs };
}

/** One program for the reductions, or several in order if they share more work than the registers hold. */
export function compileReductions(roots: Expression[]): (Program & { totals: number })[] {
  const program = compile(roots);
  const { code } = program;
  const firstWithoutRegister = OPERATIONS.indexOf('store');
  let fits = true;
  for (let at = 0; at < code.length; at += INSTRUCTION_WIDTH)
    fits &&= code[at] >= firstWithoutRegister || code[at + 1] < MOST_REGISTERS;
  if (fits) return [{ ...program, totals: roots.length }];
  const half = roots.length >> 1;
  return [roots.slice(0, half), roots.slice(half)].flatMap(compileReductions);
}
