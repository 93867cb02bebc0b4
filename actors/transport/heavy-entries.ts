/** The plan's heaviest entries as a sparse matrix, which the cells find and one actor joins. */
import * as v from 'valibot';
import { cleared, sum } from '../../src/kernels/arrays.js';
import { applyInPlace } from '../../src/kernels/program.js';
import { Count, handler, partsOf, ValueName, type MessageOf, type Tools } from '../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../src/runtime/group.js';
import { exponentsOf, pairsOf, Plan, planEffort, planNeeds, somePairs, type PointPairs } from './plan.js';

/** A sample should have about this many of the entries that are wanted, and no more than so many points a side. */
const SAMPLE = { hits: 64, side: 512 };
/** For entries, as a multiple of those that are wanted. */
const ROOM = 2;

const evenlySpaced = ({ length }: Float64Array, most: number) =>
  new Uint32Array(Math.min(most, length)).map((_, k) => (k + 0.5) * Math.max(1, length / most));

function heavyPairs(
  plan: Plan,
  pairs: PointPairs,
  least: number,
  room: number,
  { allocate, kernels }: Tools,
) {
  const [rows, columns, exponents] = [
    allocate(Uint32Array, room),
    allocate(Uint32Array, room),
    allocate(Float64Array, room),
  ];
  const count = new Float64Array(1);
  for (let rise = 1; ; least += rise, rise *= 2) {
    kernels.transportHeavy(...exponentsOf(plan, pairs), least, rows, columns, exponents, count);
    if (count[0] <= room) return { rows, columns, exponents: exponents.subarray(0, count[0]) };
  }
}

/** About `share` of the cell's entries of K, row by row. None has an exponent below `least`. */
export const heavyEntries = handler({
  schema: v.object({ type: v.literal('heavy-entries'), plan: Plan, share: v.number(), least: v.number() }),
  needs: planNeeds,
  effort: planEffort,
  run({ plan, share, least }, inputs, tools) {
    const pairs = pairsOf(plan, inputs, tools);
    const side = Math.min(SAMPLE.side, Math.ceil(Math.sqrt(SAMPLE.hits / share)));
    const sample = somePairs(pairs, evenlySpaced(pairs.a, side), evenlySpaced(pairs.b, side));
    const sampled = sample.a.length * sample.b.length;
    const seen = heavyPairs(plan, sample, least, sampled, tools).exponents;
    tools.kernels.sort(seen);
    const limit = seen.at(-1 - Math.floor(share * sampled)) ?? least;
    const room = Math.ceil(Math.min(1, ROOM * share) * pairs.a.length * pairs.b.length);
    const found = heavyPairs(plan, pairs, limit, room, tools);
    const { length } = found.exponents;
    applyInPlace(tools.kernels, 'exp', found.exponents);

    const starts = cleared(tools.allocate(Uint32Array, pairs.a.length + 1));
    for (let k = 0; k < length; k++) starts[found.rows[k] + 1]++;
    for (let i = 0; i < pairs.a.length; i++) starts[i + 1] += starts[i];
    const [columns, values, next] = [
      tools.allocate(Uint32Array, length),
      tools.allocate(Float32Array, length),
      starts.slice(),
    ];
    for (let k = 0; k < length; k++) {
      const at = next[found.rows[k]]++;
      columns[at] = found.columns[k];
      values[at] = found.exponents[k];
    }
    return { starts, columns, values };
  },
});
export type HeavyEntries = MessageOf<typeof heavyEntries>;
export type Entries = ReturnType<typeof heavyEntries.run>;

/** K, with the rows and columns of the vector of potentials, whose blocks have this `length`. Columns count from 1. */
export const joinEntries = handler({
  schema: v.object({ type: v.literal('join-entries'), cells: GroupName, entries: ValueName, length: Count }),
  needs: ({ cells, entries }) => partsOf<Entries>(entries, groupNamed(cells).size),
  effort: (_, bytes) => 4 * bytes,
  run({ cells, length }, parts, { allocate }): Entries {
    const grid = groupNamed(cells);
    const count = sum(parts.map(({ values }) => values.length));
    const all = {
      starts: allocate(Uint32Array, grid.rows * length + 1),
      columns: allocate(Uint32Array, count),
      values: allocate(Float32Array, count),
    };
    let at = (all.starts[0] = 0);
    for (let row = 0; row < grid.rows * length; row++) {
      const [p, i] = [Math.floor(row / length), row % length];
      for (let q = 0; q < grid.columns; q++) {
        const { starts, columns, values } = parts[p * grid.columns + q];
        if (i + 1 >= starts.length) break;
        for (let k = starts[i], end = starts[i + 1]; k < end; k++, at++) {
          all.columns[at] = 1 + q * length + columns[k];
          all.values[at] = values[k];
        }
      }
      all.starts[row + 1] = at;
    }
    return all;
  },
});
export type JoinEntries = MessageOf<typeof joinEntries>;
