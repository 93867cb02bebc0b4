/** Between a vector and a *replicated* one, each of whose blocks is a whole copy for one partition. */
import * as v from 'valibot';
import { joined } from '../../src/kernels/arrays.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { answerOf, Count, handler, partsOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../src/runtime/group.js';
import { combineSubtrees, FOLDS } from '../../src/runtime/tree.js';
import { extentOf, Shape } from '../schemas.js';

export const replicate = handler({
  schema: v.object({ type: v.literal('replicate'), vector: ValueName, blocks: Count }),
  needs: ({ vector, blocks }) => partsOf<Reals>(vector, blocks),
  run: (_, parts, { allocate }) => joined(parts, allocate),
});
export type Replicate = MessageOf<typeof replicate>;

/** This block's range of Σ weights[i] · copy i. */
export const combine = handler({
  schema: v.object({
    type: v.literal('combine'),
    shape: Shape,
    replicated: ValueName,
    copies: GroupName,
    weights: v.array(v.number()),
  }),
  needs({ shape, replicated, copies }, { group, index }) {
    const [from, count] = extentOf(shape, group.size, index);
    const read = { type: 'read', vector: replicated, from, to: from + count };
    return Array.from({ length: groupNamed(copies).size }, (_, copy) =>
      answerOf<Float64Array>({ group: copies, index: copy }, read),
    );
  },
  run({ weights }, copies, { allocate }) {
    const leaves = copies.map((copy, from) => ({
      from,
      to: from + 1,
      value: copy.map((x) => weights[from] * x),
    }));
    return joined([combineSubtrees(leaves, copies.length, FOLDS.sum)[0].value], allocate);
  },
});
export type Combine = MessageOf<typeof combine>;
