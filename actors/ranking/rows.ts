/** A model's rows, which are the intercept's, the users' and the items', as the blocks of a vector have them. */
import * as v from 'valibot';
import type { StackArguments } from '../../src/kernels/factors.js';
import type { Reals } from '../../src/kernels/kernels.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  ValueName,
  type MessageOf,
  type Self,
} from '../../src/runtime/actor.js';
import { rangeOf } from '../../src/runtime/group.js';
import { Shape } from '../schemas.js';

export const Stack = v.object({ vector: ValueName, blocks: Count, shape: Shape });
export type Stack = v.InferOutput<typeof Stack>;

/** The rows [first, beyond). */
export const RowRange = v.tuple([Count, Count]);
export type RowRange = v.InferOutput<typeof RowRange>;

export function overlapOf(a: RowRange, b: RowRange): RowRange | null {
  const [from, to] = [Math.max(a[0], b[0]), Math.min(a[1], b[1])];
  return from < to ? [from, to] : null;
}

export const ownSpan = ({ length }: Shape, { group, index }: Self) => rangeOf(length, group.size, index);

/** The parts that have any of these rows, and null for the others. */
export const partsWith = ({ vector, blocks, shape }: Stack, ...spans: RowRange[]) =>
  Array.from({ length: blocks }, (_, block) =>
    spans.some((span) => overlapOf(span, rangeOf(shape.length, blocks, block)))
      ? partOf<Reals>(vector, block)
      : null,
  );

export const stackArguments = ({ shape }: Stack, parts: (Reals | null)[]): StackArguments => [
  parts.map((part) => part ?? new Float64Array(0)),
  shape.length,
  shape.stride,
];

/** Rows that an actor has worked out, from `first` on. */
export interface SolvedRows {
  first: number;
  rows: Reals;
}

/** What the actors of a job's pairs make. `totals` add up over them. */
export interface Runs {
  runs: Record<string, SolvedRows>;
  totals: Float64Array;
}

const readRun = handler({
  schema: v.object({
    type: v.literal('read-run'),
    value: ValueName,
    run: v.string(),
    span: RowRange,
    stride: Count,
  }),
  needs: ({ value }, { index }) => partOf<Runs>(value, index),
  effort: () => 0,
  run({ run, span: [first, beyond], stride }, { runs }): SolvedRows {
    const own = runs[run];
    return { first, rows: own.rows.subarray((first - own.first) * stride, (beyond - own.first) * stride) };
  },
});

/** What each actor of a group, whose runs of that name have these spans, has of the wanted rows. */
export const runsWithin = (
  wanted: RowRange,
  spans: RowRange[],
  group: string,
  value: ValueName,
  run: string,
  stride: number,
) =>
  spans.flatMap((own, index) => {
    const span = overlapOf(own, wanted);
    return span
      ? [answerOf<SolvedRows>({ group, index }, { type: 'read-run', value, run, span, stride })]
      : [];
  });

const readTotals = handler({
  schema: v.object({ type: v.literal('read-totals'), value: ValueName }),
  needs: ({ value }, { index }) => partOf<Runs>(value, index),
  effort: () => 0,
  run: (_, { totals }) => totals.slice(),
});
export type ReadTotals = MessageOf<typeof readTotals>;

export const runHandlers = [readRun, readTotals];
