import { availableKernels, kernelsNamed } from '#src/kernels/index';
import { OPERATIONS } from '#src/kernels/program';

export const SETS = availableKernels().map((name) => [name, kernelsNamed(name)]);
export const NATIVE_SETS = SETS.filter(([name]) => name !== 'typescript');

/** Options for a test that needs these kernel sets. */
export function needsKernels(...names) {
  const missing = names.filter((name) => !availableKernels().includes(name));
  return { skip: missing.length > 0 && `the ${missing.join(' and ')} kernels cannot run here` };
}

/** Instructions are written as [operation, target, ...operands]. */
export const assemble = (...instructions) =>
  Int32Array.from(
    instructions.flatMap(([operation, ...fields]) =>
      [OPERATIONS.indexOf(operation), ...fields, 0, 0, 0].slice(0, 5),
    ),
  );

/** One operation on the elements of some arrays. */
export function elementwise(kernels, operation, ...arrays) {
  const inputs = arrays.map((array) => Float64Array.from(array));
  const code = assemble(
    ...inputs.map((_, i) => ['load', i, i]),
    [operation, 3, ...inputs.keys()],
    ['store', 0, 3],
  );
  const [out, none] = [new Float64Array(inputs[0].length), new Float64Array(0)];
  kernels.runProgram(code, none, inputs, 0, out.length, 1, out, none);
  return [...out];
}
