/** Minimizes a function of a plain array, with the solvers that `minimize` has, and no cluster to open. */
import type { Begin } from '../../actors/block/transfer.js';
import { checkThat } from '../checks.js';
import { connect } from '../cluster/connect.js';
import { InputError } from '../errors.js';
import { numericalGradient } from '../objectives/differences.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, shapeOf } from '../vector/layout.js';
import { minimize, type MinimizeOptions, type MinimizeState, type SolverChoice } from './minimize.js';

type Numbers = number | ArrayLike<number>;

export interface ArgminOptions extends Pick<
  MinimizeOptions,
  'gap' | 'tolerance' | 'maxIterations' | 'signal'
> {
  /** By default it is found by differences, at two calls of the function for each coordinate. */
  gradient?: (x: number[]) => ArrayLike<number> | Promise<ArrayLike<number>>;
  /** Adds Σ l1 |x|. Like the bounds, it is one number, or one for each coordinate. */
  l1?: Numbers;
  /** The function is never called outside them. */
  lower?: Numbers;
  upper?: Numbers;
  /** The default is L-BFGS, or OWL-QN with `l1`. */
  solver?: SolverChoice;
}

export interface ArgminResult extends Omit<MinimizeState, 'x' | 'iteration' | 'evaluations'> {
  x: number[];
  iterations: number;
  /** Calls of the function, with those for differences. */
  evaluations: number;
}

function numbersIn(name: string, given: unknown, length: number): Float64Array {
  const list = typeof given === 'object' && given !== null ? Array.from(given as ArrayLike<unknown>) : [];
  if (list.length === length && list.every((each) => typeof each === 'number'))
    return Float64Array.from(list);
  throw new InputError(`${name} must be a list of ${length} number${length === 1 ? '' : 's'}`);
}

/** The x at which f is least, from `start`. It is a local minimum. */
export async function argmin(
  f: (x: number[]) => number | Promise<number>,
  start: ArrayLike<number>,
  options: ArgminOptions = {},
): Promise<ArgminResult> {
  const { gradient, solver, l1, lower, upper, ...rest } = options;
  checkThat('f', f ?? null, typeof f === 'function', 'a function');
  checkThat('gradient', gradient, typeof gradient === 'function', 'a function');
  const length = start?.length;
  checkThat(
    'the start',
    start ?? null,
    length > 0 && Array.from(start).every(Number.isFinite),
    'a list of finite numbers',
  );
  const each = (name: string, given: Numbers | undefined, usual: number) => {
    const all =
      typeof given === 'object'
        ? numbersIn(name, given, length)
        : new Float64Array(length).fill(given ?? usual);
    checkThat(name, given, !all.includes(NaN), 'a number, or a list of them');
    return all;
  };
  const [bounds, penalty] = [
    { lower: each('lower', lower, -Infinity), upper: each('upper', upper, Infinity) },
    each('l1', l1, 0),
  ];
  let evaluations = 0;
  const valueAt = async (x: number[]) => {
    evaluations++;
    const value = await f([...x]);
    if (typeof value !== 'number') throw new InputError(`f must return a number, not ${typeof value}`);
    return value;
  };

  const cluster = await connect({ threads: 1 });
  try {
    const { job, layout } = cluster.vector(length, { blocks: 1 }).zeros();
    const vectorOf = (values: Float64Array) =>
      DistVec.of(
        job,
        layout,
        job.define<Begin>(blocksOf(layout), { type: 'begin', shape: shapeOf(layout), values }),
      );
    const evaluate = async (at: DistVec) => {
      const x = Array.from(await at.toArray(), (own, j) =>
        Math.min(Math.max(own, bounds.lower[j]), bounds.upper[j]),
      );
      const value = await valueAt(x);
      const slopes = gradient
        ? numbersIn('the gradient', await gradient(x), length)
        : await numericalGradient(valueAt, x, value, bounds);
      return { value, gradient: vectorOf(slopes) };
    };
    const limits = {
      l1: penalty.some(Boolean) ? vectorOf(penalty) : undefined,
      lower: lower === undefined ? lower : vectorOf(bounds.lower),
      upper: upper === undefined ? upper : vectorOf(bounds.upper),
    };
    let last: MinimizeState | undefined;
    for await (const state of minimize({ evaluate }, vectorOf(Float64Array.from(start)), solver, {
      ...rest,
      ...limits,
    }))
      last = state;
    const { x, iteration, message, ...ending } = last as MinimizeState;
    const advice = message?.replace(
      /; to rule out.*/,
      gradient ? '; to rule out a wrong gradient, leave it out' : '',
    );
    return {
      x: [...(await x.toArray())],
      ...ending,
      iterations: iteration,
      evaluations,
      message: advice ?? null,
    };
  } finally {
    await cluster.close();
  }
}
