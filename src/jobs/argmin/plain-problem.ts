/** A function of a plain array, with its bounds and its L1 penalty, checked. */
import { InputError } from '../../errors.js';
import { numericalGradient } from '../../objectives/differences.js';
import { check, checkDeclared } from '../../options/check.js';
import { type Declarations } from '../../options/declaration.js';
import { callable, satisfying } from '../../options/kinds.js';

type Numbers = number | ArrayLike<number>;

export interface PlainTerms {
  /** Without it, differences take two or more calls of the function for each coordinate. */
  gradient?: (x: number[]) => ArrayLike<number> | Promise<ArrayLike<number>>;
  /** Adds Σ l1 |x|. Like the bounds, it is one number, or one for each coordinate. */
  l1?: Numbers;
  /** The function is never called outside them. */
  lower?: Numbers;
  upper?: Numbers;
}

/** A list is checked against the start. */
const numbers = satisfying<Numbers>('a number, or a list of them', (given) =>
  typeof given === 'object' ? !Array.from(given ?? []).includes(NaN) : !Number.isNaN(Number(given)),
);

export const PLAIN_TERMS = {
  gradient: { kind: callable, help: 'the gradient of f', defaultWords: 'by differences' },
  l1: { kind: numbers, help: 'adds the penalty l1·‖x‖₁' },
  lower: { kind: numbers, help: 'a lower bound on x, below which f is never called' },
  upper: { kind: numbers, help: 'an upper bound on x, above which f is never called' },
} satisfies Declarations<PlainTerms>;

function numbersIn(name: string, given: unknown, length: number): Float64Array {
  const list = typeof given === 'object' && given !== null ? Array.from(given as ArrayLike<unknown>) : [];
  if (list.length === length && list.every((each) => typeof each === 'number'))
    return Float64Array.from(list);
  throw new InputError(`${name} must be a list of ${length} number${length === 1 ? '' : 's'}`);
}

export class PlainProblem {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly l1: Float64Array;
  /** Calls of f. */
  evaluations = 0;

  constructor(
    private readonly f: (x: number[]) => number | Promise<number>,
    length: number,
    private readonly terms: PlainTerms,
  ) {
    check('f', f ?? null, callable);
    checkDeclared(terms, PLAIN_TERMS);
    const each = (name: 'lower' | 'upper' | 'l1', usual: number) => {
      const given = terms[name];
      return typeof given === 'object'
        ? numbersIn(name, given, length)
        : new Float64Array(length).fill(given ?? usual);
    };
    [this.lower, this.upper, this.l1] = [each('lower', -Infinity), each('upper', Infinity), each('l1', 0)];
  }

  /** Without the penalty. */
  async evaluate(at: ArrayLike<number>): Promise<{ value: number; gradient: Float64Array }> {
    const x = Array.from(at, (own, j) => this.clamped(own, j));
    const [value, { gradient }] = [await this.valueAt(x), this.terms];
    if (gradient) return { value, gradient: numbersIn('the gradient', await gradient(x), x.length) };
    return { value, gradient: await numericalGradient((near) => this.valueAt(near), x, value, this) };
  }

  /**
   * For each coordinate, how far it can go alone with the objective still falling, if that gains more than `least`, and
   * otherwise 0. A solver overlooks a coordinate whose scale is far larger than the others'.
   */
  async reachFrom(x: number[], least: number): Promise<number[]> {
    const [{ value, gradient }, reach] = [await this.evaluate(x), x.map(() => 0)];
    for (const [j, own] of x.entries()) {
      const slope = gradient[j] + this.l1[j] * Math.sign(own);
      for (let [move, gained] = [(-4 * least) / slope, least]; Number.isFinite(own + move); move *= 4) {
        const moved = this.clamped(own + move, j);
        const gain =
          value - (await this.valueAt(x.with(j, moved))) + this.l1[j] * (Math.abs(own) - Math.abs(moved));
        if (!(gain > gained)) break;
        [reach[j], gained] = [Math.abs(moved - own), gain];
      }
    }
    return reach;
  }

  private clamped(own: number, j: number): number {
    return Math.min(Math.max(own, this.lower[j]), this.upper[j]);
  }

  private async valueAt(x: number[]): Promise<number> {
    this.evaluations++;
    const value = await this.f.call(undefined, [...x]);
    if (typeof value !== 'number') throw new InputError(`f must return a number, not ${typeof value}`);
    return value;
  }
}
