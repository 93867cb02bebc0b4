import { OPERATIONS, type Operation } from '../kernels/program.js';
import type { Value } from '../runtime/driver/lineage.js';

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

/** Turns `store`, `dot` and `largest` nodes into one program (kernels/program.ts), computing shared work once. */
export function compile(roots: Expression[]): { code: Int32Array; scalars: Float64Array; inputs: Value[] } {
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
