/**
 * Newton's equations for a linear model, in block actors of their own. A group of one has all the unknowns, score after
 * score. In a larger group each actor has the unknowns of one score, and the Hessian's block for it.
 */
import * as v from 'valibot';
import { concatenated, copyInto, joined } from '../../src/kernels/arrays.js';
import { orderOf, rowStart, type Reals } from '../../src/kernels/kernels.js';
import {
  Count,
  handler,
  partOf,
  partsOf,
  ValueName,
  type Inputs,
  type MessageOf,
  type Self,
  type Tools,
} from '../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../src/runtime/group.js';
import { gramInSlices, GramTerms, type Gram } from '../cell/gram.js';
import { Line } from '../cell/lines.js';
import { extentOf, Shape, Stride } from '../schemas.js';
import { factorOf, solveWith } from './factor.js';
import { minimizeQuadratic } from './quadratic.js';

const scoresOf = (stride: number, { group, index }: Self) =>
  group.size === 1 ? Array.from({ length: stride }, (_, score) => score) : [index];

const pairsOf = (scores: number[]) => scores.flatMap((a, i) => scores.slice(0, i + 1).map((b) => ({ a, b })));

/** [1 X]ᵀ D [1 X], packed. It is in the data's own units, so it serves under any scaling and any penalty. */
const hessian = handler({
  schema: v.object({ type: v.literal('hessian'), terms: GramTerms }),
  needs({ terms }, self) {
    const column = Line.column(terms.cells, 0);
    return pairsOf(scoresOf(terms.stride, self)).map((pair) => {
      const message: Gram = { type: 'gram', terms, ...pair, ...column.whole };
      return gramInSlices.needs(
        self,
        column,
        message,
        terms.curvatures,
        rowStart(terms.size),
        self.group.size,
      );
    });
  },
  effort: (_, bytes, { group }) => (group.size > 1 ? 0 : bytes),
  run({ terms: { size, stride } }, sliced, tools) {
    const blocks = sliced.map((slices) => concatenated(Float64Array, slices, tools.allocate));
    if (blocks.length === 1) return blocks[0];
    const whole = tools.allocate(Float64Array, rowStart(size * stride));
    pairsOf(scoresOf(stride, tools)).forEach(({ a, b }, k) => {
      for (let i = 0; i < size; i++) {
        const first = rowStart(a * size + i) + b * size;
        for (let j = 0; j <= i; j++) whole[first + j] = blocks[k][rowStart(i) + j];
        if (a !== b) for (let j = i + 1; j < size; j++) whole[first + j] = blocks[k][rowStart(j) + i];
      }
    });
    return whole;
  },
});
export type FormHessian = MessageOf<typeof hessian>;

/** The solver's coordinates. Vectors over the features come in `blocks` parts. */
const Space = v.object({
  blocks: Count,
  size: Count,
  stride: Stride,
  factors: ValueName,
  shifts: ValueName,
  l2: ValueName,
  totalWeight: v.number(),
});
export type Space = v.InferOutput<typeof Space>;

const allOf = ({ blocks }: Space, vector: ValueName) => partsOf<Reals>(vector, blocks);

const scalingOf = (space: Space) => ({
  factors: allOf(space, space.factors),
  shifts: allOf(space, space.shifts),
  l2: allOf(space, space.l2),
});

const factoringEffort = ({ space }: { space: Space }, bytes: number, self: Self) =>
  4 * bytes + (space.size * scoresOf(space.stride, self).length) ** 3 / 12;

/** This actor's unknowns. The matrix is of columns that are not centred, so vectors pass to those and back. */
class Unknowns {
  /** All but those that the scaling leaves out. */
  readonly used: number[];
  private readonly scores: number[];
  private readonly factors: Float64Array;
  /** What a unit of each unknown takes from its intercept's through centring. */
  private readonly centres: Float64Array;

  constructor(
    private readonly space: Space,
    private readonly scaling: Inputs<ReturnType<typeof scalingOf>>,
    private readonly tools: Tools,
  ) {
    this.scores = scoresOf(space.stride, tools);
    const factors = (this.factors = this.of(scaling.factors));
    this.centres = this.of(scaling.shifts).map((shift, i) =>
      i % space.size === 0 || shift === 0 ? 0 : (-shift * factors[i]) / factors[0],
    );
    this.used = [...factors.keys()].filter((i) => factors[i] !== 0);
  }

  /** A vector with one number for each feature gives it to every score. */
  of(parts: Reals[]): Float64Array {
    const { size } = this.space;
    const all = joined(parts, this.tools.allocate);
    const [own, stride] = [new Float64Array(size * this.scores.length), all.length / size];
    this.scores.forEach((score, k) => {
      for (let j = 0; j < size; j++) own[k * size + j] = all[j * stride + (score % stride)];
    });
    return own;
  }

  gradientOf(parts: Reals[]): Float64Array {
    const { size } = this.space;
    return this.of(parts).map((slope, i, all) => slope + this.centres[i] * all[i - (i % size)]);
  }

  /** The step in the solver's coordinates. */
  centred(step: Float64Array): Float64Array {
    const out = copyInto(this.tools.allocate(Float64Array, step.length), step);
    step.forEach((along, i) => (out[i - (i % this.space.size)] += this.centres[i] * along));
    return out;
  }

  /** Of the whole objective. */
  hessianFrom(raw: Float64Array): Float64Array {
    const [{ factors }, l2] = [this, this.of(this.scaling.l2)];
    const scaled = this.tools.allocate(Float64Array, raw.length);
    for (let i = 0, at = 0; i < orderOf(raw.length); i++) {
      const factor = factors[i] / this.space.totalWeight;
      for (let j = 0; j <= i; j++, at++) scaled[at] = raw[at] * factor * factors[j];
      scaled[at - 1] += l2[i];
    }
    return scaled;
  }
}

/** The step to the minimum of the quadratic model, with the L1 term and within the bounds if there are any. */
const newtonStep = handler({
  schema: v.object({
    type: v.literal('newton-step'),
    space: Space,
    hessian: ValueName,
    gradient: ValueName,
    limits: v.nullable(v.object({ x: ValueName, l1: ValueName, lower: ValueName, upper: ValueName })),
  }),
  needs: ({ space, hessian, gradient, limits }, { index }) => ({
    scaling: scalingOf(space),
    raw: partOf<Float64Array>(hessian, index),
    gradient: allOf(space, gradient),
    limits: limits && [limits.x, limits.l1, limits.lower, limits.upper].map((name) => allOf(space, name)),
  }),
  effort: (message, bytes, self) => (message.limits ? 4 : 1) * factoringEffort(message, bytes, self),
  run({ space }, inputs, tools) {
    const unknowns = new Unknowns(space, inputs.scaling, tools);
    const { used } = unknowns;
    const [hessian, gradient] = [unknowns.hessianFrom(inputs.raw), unknowns.gradientOf(inputs.gradient)];
    if (!inputs.limits) {
      const downhill = gradient.map((slope) => -slope);
      return unknowns.centred(solveWith(factorOf(hessian, used, tools), downhill, tools, true));
    }
    const [x, l1, lower, upper] = inputs.limits.map((parts) => unknowns.of(parts));
    return unknowns.centred(minimizeQuadratic({ hessian, gradient, x, l1, lower, upper, used }, tools));
  },
});
export type NewtonStep = MessageOf<typeof newtonStep>;

/** The Hessian's factor, on the unknowns where `free` is not 0. */
const factorize = handler({
  schema: v.object({ type: v.literal('factorize'), space: Space, hessian: ValueName, free: ValueName }),
  needs: ({ space, hessian, free }, { index }) => ({
    scaling: scalingOf(space),
    raw: partOf<Float64Array>(hessian, index),
    free: allOf(space, free),
  }),
  effort: factoringEffort,
  run({ space }, inputs, tools) {
    const unknowns = new Unknowns(space, inputs.scaling, tools);
    const isFree = unknowns.of(inputs.free);
    const free = unknowns.used.filter((i) => isFree[i] !== 0);
    return factorOf(unknowns.hessianFrom(inputs.raw), free, tools);
  },
});
export type Factorize = MessageOf<typeof factorize>;

const solveFactored = handler({
  schema: v.object({ type: v.literal('solve-factored'), space: Space, factor: ValueName, vector: ValueName }),
  needs: ({ space, factor, vector }, { index }) => ({
    scaling: scalingOf(space),
    factor: partOf<Float64Array>(factor, index),
    vector: allOf(space, vector),
  }),
  run({ space }, { scaling, factor, vector }, tools) {
    const unknowns = new Unknowns(space, scaling, tools);
    return unknowns.centred(solveWith(factor, unknowns.gradientOf(vector), tools));
  },
});
export type SolveFactored = MessageOf<typeof solveFactored>;

/** The whole objective's Hessian times a vector, for columns that are not centred. */
const hessianTimes = handler({
  schema: v.object({ type: v.literal('hessian-times'), space: Space, hessian: ValueName, vector: ValueName }),
  needs: ({ space, hessian, vector }, { index }) => ({
    scaling: scalingOf(space),
    raw: partOf<Float64Array>(hessian, index),
    vector: allOf(space, vector),
  }),
  run({ space }, inputs, tools) {
    const unknowns = new Unknowns(space, inputs.scaling, tools);
    const [hessian, vector] = [unknowns.hessianFrom(inputs.raw), unknowns.of(inputs.vector)];
    const out = tools.allocate(Float64Array, vector.length).fill(0);
    for (let i = 0, at = 0; i < vector.length; i++) {
      for (let j = 0; j < i; j++, at++) {
        out[i] += hessian[at] * vector[j];
        out[j] += hessian[at] * vector[i];
      }
      out[i] += hessian[at++] * vector[i];
    }
    return out;
  },
});
export type HessianTimes = MessageOf<typeof hessianTimes>;

/** For a block of the features: its part of what the system's actors have solved for. */
const fromSystem = handler({
  schema: v.object({ type: v.literal('from-system'), shape: Shape, solution: ValueName, system: GroupName }),
  needs: ({ solution, system }) => partsOf<Float64Array>(solution, groupNamed(system).size),
  run({ shape }, parts, { group, index, allocate }) {
    const [all, [first, count]] = [joined(parts, allocate), extentOf(shape, group.size, index)];
    const out = allocate(Float64Array, count);
    for (let i = first; i < first + count; i++)
      out[i - first] = all[(i % shape.stride) * shape.length + Math.floor(i / shape.stride)];
    return out;
  },
});
export type FromSystem = MessageOf<typeof fromSystem>;

export const systemHandlers = [hessian, newtonStep, factorize, solveFactored, hessianTimes, fromSystem];
