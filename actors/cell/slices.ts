/**
 * Long arrays along a line of cells that several hosts share. The tree fixes the order of each element's additions and not
 * who does them, so each host adds up one slice of a sum, and passes on one slice of what all of them need.
 */
import * as v from 'valibot';
import type { Reals } from '../../src/kernels/kernels.js';
import { typeOf, type ArrayType } from '../../src/kernels/typed-arrays.js';
import {
  answerOf,
  Count,
  handler,
  ValueName,
  type Address,
  type ActorContext,
  type Tools,
  type PlacementView,
} from '../../src/runtime/actor.js';
import { rangeOf } from '../../src/runtime/group.js';
import { combineSubtrees, type Subtree } from '../../src/runtime/tree.js';
import { addressOf, columnOf, Line, rowOf, type Span } from './lines.js';

/** A shorter slice is not worth its messages. */
const LEAST_SLICE = 1 << 13;

export const Slice = { slice: Count, slices: v.pipe(Count, v.minValue(1)) };

export const sliceOf = (all: Reals, { slice, slices }: { slice: number; slices: number }) =>
  all.subarray(...rangeOf(all.length, slices, slice));

/**
 * A cell for each slice of an array of that length, each on another host. There are none if the arrays have as many
 * `owners` as the line has hosts, since the work is then shared already.
 */
export function slicersOf(asker: PlacementView, line: Line, length: number, owners: number): Address[] {
  const { firsts } = line.hosting(asker);
  const slices = Math.min(firsts.length, Math.floor(length / LEAST_SLICE));
  return slices > Math.max(2, owners) ? firsts.slice(0, slices).map((at) => line.cellAt(at)) : [];
}

/** The sum of subtrees that make a whole tree, or a whole subtree. */
export function treeSum(pieces: Subtree<Reals>[], tools: Tools): Reals {
  const [{ from: first }, made] = [pieces[0], new Set<Reals>()];
  const add = (left: Reals, right: Reals) => {
    const sum =
      [left, right].find((each) => made.has(each)) ??
      tools.allocate(typeOf(left) as ArrayType<Reals>, left.length);
    tools.kernels.add(left, right, sum);
    made.add(sum);
    return sum;
  };
  const shifted = pieces.map(({ from, to, value }) => ({ from: from - first, to: to - first, value }));
  return combineSubtrees(shifted, shifted[shifted.length - 1].to, add)[0].value;
}

/** Sums in slices of a message that a cell answers with the sum of a span of its row, or of its column. */
export function slicedSum<M extends Span & { type: string }>(
  type: string,
  schema: v.GenericSchema<unknown, M>,
  along: 'row' | 'column',
) {
  const terms = { of: schema, about: ValueName, ...Slice };
  const piece = handler({
    schema: v.object({ type: v.literal(`${type}-piece`), ...terms }),
    needs: ({ of, about, slices }, self) => answerOf<Reals>(addressOf(self), of, about, slices),
    effort: () => 0,
    run: (message, all) => sliceOf(all, message),
  });
  const slice = handler({
    schema: v.object({ type: v.literal(`${type}-slice`), ...terms }),
    needs(message, self) {
      const { name } = self.group;
      const line = along === 'row' ? Line.row(name, rowOf(self)) : Line.column(name, columnOf(self));
      return line.hosting(self).subtrees.map((span) => ({
        ...span,
        value: answerOf<Reals>(line.cellAt(span.from), {
          ...message,
          type: `${type}-piece`,
          of: { ...message.of, ...span },
        }),
      }));
    },
    run: (_, pieces, tools) => treeSum(pieces, tools),
  });
  /** The sum of a whole line, in one or more slices. It is made from the value `about`. */
  const needs = (
    asker: ActorContext,
    line: Line,
    of: M,
    about: ValueName,
    length: number,
    owners: number,
  ) => {
    const slicers = slicersOf(asker, line, length, owners);
    if (slicers.length === 0) return [answerOf<Reals>(line.delegate(asker, line.whole), of)];
    return slicers.map((cell, k) =>
      answerOf<Reals>(cell, { type: `${type}-slice`, of, about, slice: k, slices: slicers.length }),
    );
  };
  return { handlers: [piece, slice], needs };
}
