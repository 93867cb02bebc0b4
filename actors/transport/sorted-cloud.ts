/** One shard takes a whole cloud, merges its equal points and sorts them. It can then say which given point is where. */
import * as v from 'valibot';
import { cleared, startsOf } from '../../src/kernels/arrays.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { kdOrder } from './kd-order.js';
import { partitionNeeds, Partitions, readingEffort, readPartition } from './partitions.js';
import { rankEntry } from './top-entries.js';

interface Merged {
  /** Of the distinct points that have mass. */
  coordinates: Float64Array;
  masses: Float64Array;
  summary: { rows: number };
  /** For each given point, its mass and which of those it is. */
  own: Float64Array;
  places: Uint32Array;
}

/** `partitions` has one a side. */
const merge = handler({
  schema: v.object({ type: v.literal('merge-points'), partitions: Partitions, side: Count }),
  needs: ({ partitions, side }) => partitionNeeds(partitions, side),
  effort: ({ partitions, side }, bytes) => 8 * readingEffort(partitions, bytes, side),
  run({ partitions, side }, inputs, tools): Merged {
    const { count, dimension: d, forEachPoint } = readPartition(partitions, side, inputs, tools);
    const coordinates = tools.allocate(Float64Array, count * d);
    const words = new Int32Array(coordinates.buffer, coordinates.byteOffset, 2 * count * d);
    const [masses, places] = [new Float64Array(count), cleared(tools.allocate(Uint32Array, count))];
    const bits = 32 - Math.clz32(2 * count);
    const table = new Int32Array(2 ** bits).fill(-1);
    let rows = 0;
    const isSameAs = (place: number) => {
      for (let k = 0; k < d; k++) if (coordinates[place * d + k] !== coordinates[rows * d + k]) return false;
      return true;
    };
    forEachPoint((point, mass, row) => {
      // Adding 0 turns −0 into 0.
      for (let k = 0; k < d; k++) coordinates[rows * d + k] = point[k] + 0;
      let hash = 0;
      for (let k = 2 * rows * d; k < 2 * (rows + 1) * d; k++)
        hash = Math.imul(hash ^ (hash >>> 15) ^ words[k], 0x9e3779b1);
      let slot = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> (32 - bits);
      while (table[slot] >= 0 && !isSameAs(table[slot])) slot = (slot + 1) % table.length;
      if (table[slot] < 0) table[slot] = rows++;
      masses[(places[row] = table[slot])] += mass;
    });
    return {
      coordinates: coordinates.subarray(0, rows * d),
      masses: masses.subarray(0, rows),
      summary: { rows },
      own: inputs.masses.subarray(0, count),
      places,
    };
  },
});
export type MergePoints = MessageOf<typeof merge>;

const ofCloud = ({ shards }: { shards: ValueName }) => partOf<Merged>(shards, 0);

const countMerged = handler({
  schema: v.object({ type: v.literal('count-merged'), shards: ValueName }),
  needs: ofCloud,
  effort: () => 0,
  run: (_, { summary }) => summary.rows,
});
export type CountMerged = MessageOf<typeof countMerged>;

/** It has the fields of any shard of points, and for each point the share of its mass that its heaviest member has. */
const sort = handler({
  schema: v.object({ type: v.literal('sort-points'), shards: ValueName, partitions: Count, run: Count }),
  needs: ofCloud,
  effort: (_, bytes) => 64 * bytes,
  run({ partitions, run }, merged, { allocate }) {
    const { summary, own } = merged;
    const d = merged.coordinates.length / summary.rows;
    const order = kdOrder(merged.coordinates, d, partitions, run);
    const [coordinates, masses, heaviest] = [d, 1, 1].map((width) =>
      cleared(allocate(Float64Array, order.length * width)),
    );
    const [moved, places] = [new Uint32Array(order.length), allocate(Uint32Array, own.length)];
    order.forEach((old, place) => {
      moved[old] = place;
      masses[place] = merged.masses[old];
      for (let k = 0; k < d; k++) coordinates[place * d + k] = merged.coordinates[old * d + k];
    });
    merged.places.forEach((old, row) => {
      const place = (places[row] = moved[old]);
      heaviest[place] = Math.max(heaviest[place], own[row] / masses[place]);
    });
    return { coordinates, masses, summary, own, places, heaviest };
  },
});
export type SortPoints = MessageOf<typeof sort>;
type Sorted = ReturnType<typeof sort.run>;

const someRows = { shards: ValueName, from: Count, to: Count };
const ofSorted = ({ shards }: { shards: ValueName }) => partOf<Sorted>(shards, 0);

const heaviest = handler({
  schema: v.object({ type: v.literal('heaviest'), ...someRows }),
  needs: ofSorted,
  effort: () => 0,
  run: ({ from, to }, sorted) => sorted.heaviest.subarray(from, to),
});

/** For some of the given points. */
const findPlaces = handler({
  schema: v.object({ type: v.literal('find-places'), ...someRows }),
  needs: ofSorted,
  effort: () => 0,
  run: ({ from, to }, { places, own }) => ({
    places: places.subarray(from, to),
    masses: own.subarray(from, to),
  }),
});
export type FindPlaces = MessageOf<typeof findPlaces>;

/** Turns lists of the `top` merged points, each with its heaviest member's share, into lists of given points. */
const unmerge = handler({
  schema: v.object({
    type: v.literal('unmerge'),
    shards: ValueName,
    top: Count,
    shares: v.instance(Float64Array),
    targets: v.instance(Float64Array),
  }),
  needs: ofSorted,
  effort: ({ shares }, bytes) => 16 * (bytes + shares.byteLength),
  run({ top, shares, targets }, { places, own, summary }) {
    const sizes = new Uint32Array(summary.rows);
    places.forEach((place) => sizes[place]++);
    const starts = startsOf(sizes);
    const members = new Uint32Array(places.length);
    for (let row = places.length - 1; row >= 0; row--)
      members[starts[places[row]] + --sizes[places[row]]] = row;
    const isOrdered = new Uint8Array(summary.rows);
    const found = { shares: new Float64Array(shares.length), targets: new Float64Array(shares.length) };
    for (let first = 0; first < shares.length; first += top) {
      const [best, whose] = [found.shares, found.targets].map((all) => all.subarray(first, first + top));
      for (let at = first; at < first + top && shares[at] > 0; at++) {
        const place = targets[at];
        const rows = members.subarray(starts[place], starts[place + 1]);
        if (!isOrdered[place]) rows.sort((i, j) => own[j] - own[i] || i - j);
        isOrdered[place] = 1;
        for (const row of rows)
          if (!rankEntry(best, whose, shares[at] * (own[row] / own[rows[0]]), row)) break;
      }
    }
    return found;
  },
});
export type Unmerge = MessageOf<typeof unmerge>;

export const sortingHandlers = [merge, countMerged, sort, heaviest, findPlaces, unmerge];
