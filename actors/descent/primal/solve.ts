/** Coordinate descent on a working set, in block actors of its own, one for each score. */
import * as v from 'valibot';
import { copyInto, joined } from '../../../src/kernels/arrays.js';
import type { Reals } from '../../../src/kernels/kernels.js';
import { lossCode } from '../../../src/kernels/losses.js';
import { LOSSES, type LossName } from '../../../src/losses/index.js';
import { startStream } from '../../../src/kernels/random.js';
import { typeOf, type ArrayType } from '../../../src/kernels/typed-arrays.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  partsOf,
  Scalar,
  ValueName,
  type Inputs,
  type MessageOf,
} from '../../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../../src/runtime/group.js';
import { columnOf } from '../../cell/lines.js';
import { LossSpec } from '../../examples/row-loss.js';
import { Stride } from '../../schemas.js';
import { copyPlace, cutLike, fromSolvers, lengthOf, Solutions, type Solution } from '../solutions.js';
import type { Transposed } from './columns.js';
import { ProximalNewton } from './newton.js';
import { WorkingProblem } from './problem.js';

/** A feature that is listed is in a score's working set if its pressure there reaches the threshold. */
const Choice = v.object({ places: ValueName, pressures: ValueName, threshold: Scalar, stride: Stride });
type Choice = v.InferOutput<typeof Choice>;

const choiceIn = ({ places, pressures }: Choice, block: number) => ({
  places: partOf<Uint32Array>(places, block),
  pressures: partOf<Reals>(pressures, block),
});

/** Where they are in the block's list. The intercept is one of them. */
function membersOf(
  { threshold, stride }: Choice,
  { places, pressures }: Inputs<ReturnType<typeof choiceIn>>,
  score: number,
  block: number,
): Uint32Array {
  const members = new Uint32Array(places.length);
  let count = 0;
  for (let k = 0; k < places.length; k++)
    if (pressures[places[k] * stride + score] >= threshold || block + k === 0) members[count++] = k;
  return members.slice(0, count);
}

/** Over the features. Only x is stacked. Null stands for no L1 term, or no bound. */
const Vectors = v.object({
  x: ValueName,
  factors: ValueName,
  shifts: ValueName,
  penalised: ValueName,
  l1: v.nullable(ValueName),
  lower: v.nullable(ValueName),
  upper: v.nullable(ValueName),
});
type Name = keyof typeof Vectors.entries;
const ABSENT: Partial<Record<Name, number>> = { lower: -Infinity, upper: Infinity };

function byName<T>(make: (name: Name) => T): Record<Name, T> {
  const names = Object.keys(Vectors.entries) as Name[];
  return Object.fromEntries(names.map((name) => [name, make(name)])) as Record<Name, T>;
}

type Share = Record<Name, Float64Array> & { members: Uint32Array; listed: number };

/** A block's share of a score's working set. */
const readMembers = handler({
  schema: v.object({ type: v.literal('read-members'), choice: Choice, vectors: Vectors, score: Count }),
  needs: ({ choice, vectors }, { index }) => ({
    chosen: choiceIn(choice, index),
    vectors: byName((name) => (vectors[name] === null ? null : partOf<Reals>(vectors[name], index))),
  }),
  effort: () => 0,
  run({ choice, score }, { chosen, vectors }, { index, allocate }): Share {
    const { places } = chosen;
    const members = membersOf(choice, chosen, score, index);
    const numbers = byName((name) => {
      const [part, out] = [vectors[name], allocate(Float64Array, members.length)];
      if (!part) return out.fill(ABSENT[name] ?? 0);
      const [stride, place] = name === 'x' ? [choice.stride, score] : [1, 0];
      for (let j = 0; j < out.length; j++) out[j] = part[places[members[j]] * stride + place];
      return out;
    });
    return { ...numbers, members, listed: places.length };
  },
});

/** Among all the listed columns. */
function placesOf(shares: Share[]): Uint32Array {
  const places = new Uint32Array(lengthOf(shares.map(({ members }) => members)));
  let [at, origin] = [0, 0];
  for (const { members, listed } of shares) {
    for (let j = 0; j < members.length; j++) places[at++] = origin + members[j];
    origin += listed;
  }
  return places;
}

/** What these weights add to the intercept. */
function ofShifts({ x, factors, shifts }: Record<Name, Float64Array>): number {
  let total = 0;
  for (let j = 0; j < x.length; j++) total += x[j] * factors[j] * shifts[j];
  return total;
}

/** In place. */
function ridgesFrom(penalised: Float64Array, l2: number): Float64Array {
  for (let j = 0; j < penalised.length; j++) penalised[j] *= l2 * penalised[j];
  return penalised;
}

/** Its totals are the gap that is left, an estimate of the true one, 1 if it is stuck, and the entries that it read. */
const descendColumns = handler({
  schema: v.object({
    type: v.literal('descend-columns'),
    blocks: GroupName,
    choice: Choice,
    /** Of the listed features. */
    columns: ValueName,
    vectors: Vectors,
    l2: v.number(),
    loss: LossSpec,
    /** Over the examples. */
    partitions: Count,
    targets: ValueName,
    weights: ValueName,
    totalWeight: v.number(),
    goal: v.object({ absolute: Scalar, estimable: Scalar, share: Scalar, mostWork: v.number(), seed: Count }),
  }),
  needs: ({ blocks, choice, columns, vectors, partitions, targets, weights }, self) => ({
    columns: partOf<Transposed>(columns, 0),
    shares: Array.from({ length: groupNamed(blocks).size }, (_, index) =>
      answerOf<Share>(
        { group: blocks, index },
        { type: 'read-members', choice, vectors, score: columnOf(self) },
      ),
    ),
    targets: partsOf<Reals>(targets, partitions),
    weights: partsOf<Reals>(weights, partitions),
  }),
  effort: (_, bytes) => 30 * bytes,
  run({ l2, loss, totalWeight, goal }, { columns, shares, ...rows }, tools): Solution {
    const { allocate, group } = tools;
    const all = byName((name) =>
      joined(
        shares.map((share) => share[name]),
        allocate,
      ),
    );
    const own = byName((name) => all[name].subarray(1));
    const weights = joined(rows.weights, allocate);
    for (let i = 0; i < weights.length; i++) weights[i] /= totalWeight;
    const [unit] = all.factors;
    const set = new WorkingProblem(
      [columns.starts, columns.rows, columns.values, weights.length + 1],
      { ...own, places: placesOf(shares).subarray(1), l2: ridgesFrom(own.penalised, l2) },
      {
        loss: lossCode(loss.name, loss),
        targets: copyPlace(
          rows.targets,
          columnOf(tools),
          group.columns,
          allocate(Float64Array, weights.length),
        ),
        weights,
        offset: unit === 0 ? null : unit * all.x[0] + ofShifts(own),
      },
      tools,
    );
    startStream(goal.seed, 0);
    const { gap, estimate, isStuck } = new ProximalNewton(set, tools).run({
      ...goal,
      isQuadratic: LOSSES[loss.name as LossName].isQuadratic ?? false,
    });
    if (unit !== 0) all.x[0] = (set.offset - ofShifts(own)) / unit;
    return {
      x: cutLike(
        shares.map(({ members }) => members),
        all.x,
      ),
      rows: cutLike(rows.weights, set.scores.subarray(1)),
      totals: [Float64Array.of(gap, estimate, Number(isStuck), set.work)],
    };
  },
});
export type DescendColumns = MessageOf<typeof descendColumns>;

/** A block of x, with the solvers' values for their working sets. */
const placeSolutions = handler({
  schema: v.object({
    type: v.literal('place-solutions'),
    ...Solutions.entries,
    choice: Choice,
    x: ValueName,
  }),
  needs: (message, { index }) => ({
    x: partOf<Reals>(message.x, index),
    chosen: choiceIn(message.choice, index),
    scores: fromSolvers(message, 'x', index),
  }),
  run({ choice }, { x, chosen, scores }, { allocate, index }) {
    const out = copyInto(allocate(typeOf(x) as ArrayType<Reals>, x.length), x);
    scores.forEach((own, score) => {
      const members = membersOf(choice, chosen, score, index);
      for (let j = 0; j < members.length; j++)
        out[chosen.places[members[j]] * choice.stride + score] = own[j];
    });
    return out;
  },
});
export type PlaceSolutions = MessageOf<typeof placeSolutions>;

export const primalHandlers = [readMembers, descendColumns, placeSolutions];
