/** What a cell can tell of some of its points once the plan is solved: where they go, and their cost's gradient. */
import * as v from 'valibot';
import { cleared } from '../../src/kernels/arrays.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { applyInPlace } from '../../src/kernels/program.js';
import { METRICS } from '../../src/kernels/transport.js';
import { typeOf, type ArrayType } from '../../src/kernels/typed-arrays.js';
import { Count, handler, ValueName, type MessageOf, type Tools } from '../../src/runtime/actor.js';
import { rowsBetween, Spread } from '../shard/deal.js';
import { pointsOf, sidesOf } from './costs.js';
import {
  ABSENT,
  exponentsOf,
  pairsOf,
  Plan,
  planEffort,
  planNeeds,
  rowsOf,
  somePairs,
  weightedExponentsOf,
  type PointPairs,
} from './plan.js';
import { rankRows } from './top-entries.js';

const STRIP_ROWS = 256;

/**
 * Gives Σ e y for each row of a strip, and returns Σ e. Both are added up in f64, so that their ratio is right however
 * far the points y lie from the origin.
 */
function momentsOf(y: Reals, count: number, { allocate, kernels }: Tools) {
  const d = y.length / count;
  // The dense product's first row of weights is an offset.
  const weights = allocate(Float64Array, (count + 1) * (d + 1))
    .fill(1)
    .fill(0, 0, d + 1);
  for (let j = 0; j < count; j++) weights.set(y.subarray(j * d, (j + 1) * d), (j + 1) * (d + 1));
  return (entries: Reals, out: Float64Array) => {
    const rows = entries.length / count;
    const [starts, both] = [
      new Uint32Array(rows + 1).map((_, row) => row * count),
      new Float64Array(rows * (d + 1)),
    ];
    kernels.multiply(starts, null, entries, count + 1, weights, d + 1, both);
    out.set(both.filter((_, at) => at % (d + 1) < d));
    return both.filter((_, at) => at % (d + 1) === d);
  };
}

/** The distance has no slope at 0. */
function divideByDistances(entries: Reals, distances: Reals): void {
  for (let at = 0; at < entries.length; at++) entries[at] = distances[at] && entries[at] / distances[at];
}

/** Turns slopes on the unit sphere into those at the points x themselves. */
function throughNormalising(slopes: Float64Array, x: Reals, d: number): void {
  for (let at = 0; at < x.length; at += d) {
    let [squares, along] = [0, 0];
    for (let k = at; k < at + d; k++) [squares, along] = [squares + x[k] ** 2, along + x[k] * slopes[k]];
    for (let k = at; k < at + d && squares > 0; k++)
      slopes[k] = (slopes[k] - (along / squares) * x[k]) / Math.sqrt(squares);
  }
}

/** A row's peak is then its largest entry, however unlike the masses are. */
function withMassesInExponents(pairs: PointPairs, { kernels }: Tools): PointPairs {
  const logarithms = pairs.b.slice();
  applyInPlace(kernels, 'log', logarithms);
  return {
    ...pairs,
    beta: pairs.beta.map((exponent, j) => Math.max(ABSENT, exponent + logarithms[j])),
    b: pairs.b.map(Math.sign),
  };
}

const Slopes = v.object({
  /** The side's centre less the other's. */
  shift: v.instance(Float64Array),
  normalise: v.boolean(),
});

/**
 * For some points of one side, with e = K_ij b_j over the cell's points j of the other: Σ e, and as asked Σ e y,
 * Σ e ∇C and the largest e. With `isRescaled`, each point's e are divided by exp(scale), so that none underflows.
 */
export const inspect = handler({
  schema: v.object({
    type: v.literal('inspect'),
    plan: Plan,
    side: Count,
    rows: v.instance(Uint32Array),
    isRescaled: v.boolean(),
    /** The points as they were given. */
    originals: v.nullable(ValueName),
    withMoments: v.boolean(),
    slopes: v.nullable(Slopes),
    top: Count,
    /** If the other side has merged points, each is ranked by its heaviest member. */
    merged: v.nullable(Spread),
  }),
  needs(message, self) {
    const { plan, side, originals, merged } = message;
    const { from, count } = sidesOf(plan.sides, self)[1 - side];
    return {
      ...planNeeds(message, self),
      given: originals === null ? [] : pointsOf(plan.sides, originals, self),
      heaviest: merged ? rowsBetween<Float64Array>(merged, from, from + count, { type: 'heaviest' }) : [],
    };
  },
  effort: planEffort,
  run({ plan, side, rows, isRescaled, withMoments, slopes: how, top }, inputs, tools) {
    const { allocate, kernels } = tools;
    const given = pairsOf(plan, inputs, tools, side);
    const all = isRescaled ? withMassesInExponents(given, tools) : given;
    const [{ count, from: first }, d] = [sidesOf(plan.sides, tools)[1 - side], plan.sides.dimension];
    const widths = {
      scales: 1,
      totals: 1,
      moments: withMoments ? d : 0,
      slopes: how ? d : 0,
      shares: top,
      targets: top,
    };
    const each = (make: (width: number, field: keyof typeof widths) => Float64Array) =>
      Object.fromEntries(
        Object.entries(widths).map(([field, width]) => [field, make(width, field as keyof typeof widths)]),
      ) as Record<keyof typeof widths, Float64Array>;
    const found = each((width) => cleared(allocate(Float64Array, rows.length * width)));
    if (count === 0) return (found.scales.fill(isRescaled ? -Infinity : 0), found);

    const isDistance = how && plan.metric === METRICS.euclidean;
    const [strip, distances] = [count, isDistance ? count : 0].map((width) =>
      allocate(typeOf(all.x) as ArrayType<Reals>, Math.min(STRIP_ROWS, rows.length) * width),
    );
    const [columns, energies] = [count, count].map((length) => allocate(Float64Array, length));
    const givenMoments = withMoments ? momentsOf(inputs.given[1 - side], count, tools) : null;
    const centredMoments = how && all.y && momentsOf(all.y, count, tools);
    const heaviest = inputs.heaviest.at(0) ?? new Float64Array(top && count).fill(1);

    for (let from = 0; from < rows.length; from += STRIP_ROWS) {
      const to = Math.min(from + STRIP_ROWS, rows.length);
      const out = each((size, field) => found[field].subarray(from * size, to * size));
      const pairs = somePairs(all, rows.subarray(from, to));
      if (isRescaled) {
        kernels.transportPeaks(...exponentsOf(plan, pairs), out.scales);
        out.scales.forEach((peak, i) => (pairs.alpha[i] -= peak));
      }
      const entries = strip.subarray(0, (to - from) * count);
      const exact = isRescaled ? { ...plan, least: -Infinity } : plan;
      kernels.transportSums(...weightedExponentsOf(exact, pairs), out.totals, columns, energies, entries);
      if (givenMoments) out.totals.set(givenMoments(entries, out.moments));
      if (top > 0) rankRows(entries, heaviest, first, out);
      if (!how || !centredMoments || !all.y) continue;
      if (isDistance) {
        kernels.transportCosts(plan.metric, pairs.x, all.y, d, distances.subarray(0, entries.length));
        divideByDistances(entries, distances);
      }
      const pulls = centredMoments(entries, out.slopes);
      out.slopes.forEach(
        (moment, at) =>
          (out.slopes[at] = pulls[Math.floor(at / d)] * (pairs.x[at] + how.shift[at % d]) - moment),
      );
    }
    if (how?.normalise) throughNormalising(found.slopes, rowsOf(inputs.given[side], d, rows), d);
    return found;
  },
});
export type Inspect = MessageOf<typeof inspect>;
export type Inspected = ReturnType<typeof inspect.run>;
