/**
 * A points actor owns one partition of a cloud. Actor p has source partition p, and actor P + q target partition q.
 * The same numbering serves the blocks of the vector of potentials, which are all padded to one length with points
 * of no mass.
 */
import * as v from 'valibot';
import { cleared, copyInto } from '../../src/kernels/arrays.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import { uniform } from '../../src/kernels/random.js';
import {
  actorKind,
  Count,
  handler,
  partOf,
  pieceOf,
  ValueName,
  type MessageOf,
  type Self,
} from '../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../src/runtime/group.js';
import { Line } from '../cell/lines.js';
import { treeSum } from '../cell/slices.js';
import { dimension } from '../generated/points.js';
import { Precision } from '../schemas.js';
import { rowsBetween, Spread } from '../shard/deal.js';
import { coarseHandlers } from './coarse-problem.js';
import { correctionHandlers } from './coarse-correction.js';
import { joinEntries } from './heavy-entries.js';
import { partitionAt, partitionNeeds, Partitions, readingEffort, readPartition } from './partitions.js';
import { sparseHandlers } from './sparse-problem.js';

/** A partition's share of its cloud's mass, padded with zeros to `length`. With no shards, points weigh alike. */
const masses = handler({
  schema: v.object({
    type: v.literal('masses'),
    clouds: v.array(v.object({ rows: Count, total: v.number(), spread: v.nullable(Spread) })),
    cells: GroupName,
    length: Count,
  }),
  needs(message, { index }) {
    const { cloud, from, to } = partitionAt(message, index);
    return cloud.spread ? rowsBetween<Float64Array>(cloud.spread, from, to, { type: 'masses' }) : [];
  },
  run(message, pieces, { index, allocate }) {
    const { cloud, from, to } = partitionAt(message, index);
    const out = allocate(Float64Array, message.length)
      .fill(0)
      .fill(1 / cloud.rows, 0, to - from);
    let at = 0;
    for (const piece of pieces) for (const mass of piece) out[at++] = mass / cloud.total;
    return out;
  },
});
export type ShareMasses = MessageOf<typeof masses>;

type Reading = { partitions: Partitions };
const ownPartition = ({ partitions }: Reading, { index }: Self) => partitionNeeds(partitions, index);
const ownEffort = ({ partitions }: Reading, bytes: number, { index }: Self) =>
  readingEffort(partitions, bytes, index);

const survey = handler({
  schema: v.object({ type: v.literal('survey'), partitions: Partitions }),
  needs: ownPartition,
  effort: ownEffort,
  run({ partitions }, inputs, tools) {
    const { hash, dimension, forEachPoint } = readPartition(partitions, tools.index, inputs, tools);
    const moment = new Float64Array(dimension);
    forEachPoint((point, mass) => point.forEach((x, k) => (moment[k] += mass * x)));
    return { hash, moment };
  },
});
export type SurveyPoints = MessageOf<typeof survey>;
export type Surveyed = ReturnType<typeof survey.run>;

/** At most `size` points that stand for the partition: one from each of so many equal shares of its mass. */
const sample = handler({
  schema: v.object({ type: v.literal('sample'), partitions: Partitions, size: Count }),
  needs: ownPartition,
  effort: ownEffort,
  run({ partitions, size }, inputs, tools) {
    const { count, forEachPoint } = readPartition(partitions, tools.index, inputs, tools);
    const share = inputs.masses.reduce((total, mass) => total + mass, 0) / size;
    const [coordinates, weights]: number[][] = [[], []];
    let [passed, drawn] = [0, 0];
    forEachPoint((point, mass) => {
      const before = drawn;
      for (passed += mass; drawn < size && (drawn + uniform(tools.index, drawn)) * share < passed;) drawn++;
      const weight = count <= size ? mass : (drawn - before) * share;
      if (weight === 0) return;
      weights.push(weight);
      for (const x of point) coordinates.push(x);
    });
    return { coordinates: Float64Array.from(coordinates), weights: Float64Array.from(weights) };
  },
});
export type SamplePoints = MessageOf<typeof sample>;
export type PointSample = ReturnType<typeof sample.run>;

/**
 * The points less their side's centre, and how far they reach from it. A point of no mass is put at the centre.
 * Where the centres differ, ½‖x − y‖² is the cost between the centred points plus an offset for each of the two.
 */
const load = handler({
  schema: v.object({
    type: v.literal('load'),
    partitions: Partitions,
    centres: v.array(v.instance(Float64Array)),
    precision: Precision,
  }),
  needs: ownPartition,
  effort: ownEffort,
  run({ partitions, centres, precision }, inputs, tools) {
    const { count, dimension, forEachPoint } = readPartition(partitions, tools.index, inputs, tools);
    const [centre, other] = tools.index < groupNamed(partitions.cells).rows ? centres : centres.toReversed();
    const coordinates = cleared(tools.allocate<Reals>(realsOf(precision), count * dimension));
    const offsets = cleared(tools.allocate(Float64Array, count));
    const reach = { largest: 0, mean: 0 };
    forEachPoint((point, mass, row) => {
      let [squares, offset] = [0, 0];
      for (let k = 0; k < dimension; k++) {
        const [x, apart] = [point[k] - centre[k], centre[k] - other[k]];
        coordinates[row * dimension + k] = x;
        squares += x * x;
        offset += apart * (x + apart / 4);
      }
      offsets[row] = offset;
      reach.largest = Math.max(reach.largest, squares);
      reach.mean += mass * squares;
    });
    return { coordinates, offsets, reach };
  },
});
export type LoadPoints = MessageOf<typeof load>;
type Loaded = ReturnType<typeof load.run>;
/** Of the squared distance from the centre. */
export type Reach = Loaded['reach'];

const show = handler({
  schema: v.object({
    type: v.literal('show'),
    points: ValueName,
    field: v.picklist(['coordinates', 'reach']),
  }),
  needs: ({ points }, { index }) => partOf<Loaded>(points, index),
  effort: () => 0,
  run: ({ field }, loaded) => loaded[field],
});
export type ShowPoints = MessageOf<typeof show>;

const offsets = handler({
  schema: v.object({ type: v.literal('offsets'), points: ValueName, length: Count }),
  needs: ({ points }, { index }) => partOf<Loaded>(points, index),
  run: ({ length }, loaded, { allocate }) =>
    copyInto(cleared(allocate(Float64Array, length)), loaded.offsets),
});
export type Offsets = MessageOf<typeof offsets>;

/** A vector's elements at some of this partition's points. */
const pick = handler({
  schema: v.object({ type: v.literal('pick'), vector: ValueName, rows: v.instance(Uint32Array) }),
  needs: ({ vector }, { index }) => partOf<Float64Array>(vector, index),
  run: ({ rows }, part) => Float64Array.from(rows, (row) => part[row]),
});
export type PickRows = MessageOf<typeof pick>;

/** The cells that a partition's points are in. */
function lineOf(cells: string, index: number) {
  const { rows } = groupNamed(cells);
  return index < rows
    ? { line: Line.row(cells, index), side: 0 }
    : { line: Line.column(cells, index - rows), side: 1 };
}

/** For each point, the mass that the plan gives it over the mass that it has, added up along its line of cells. */
const gather = handler({
  schema: v.object({ type: v.literal('gather'), cells: GroupName, sums: ValueName, length: Count }),
  needs({ cells, sums }, self) {
    const { line, side } = lineOf(cells, self.index);
    const field = side === 0 ? 'rows' : 'columns';
    return line.hosting(self).subtrees.map((span) => ({
      ...span,
      value: pieceOf<Float64Array>(line.cellAt(span.from), { type: 'sum-along', sums, field, ...span }, [
        sums,
      ]),
    }));
  },
  run: ({ length }, pieces, tools) =>
    copyInto(tools.allocate(Float64Array, length).fill(0), treeSum(pieces, tools)),
});
export type Gather = MessageOf<typeof gather>;

/** For each point of one side, its largest exponent with any point of the other. The other side gets zeros. */
const gatherPeaks = handler({
  schema: v.object({
    type: v.literal('gather-peaks'),
    cells: GroupName,
    peaks: ValueName,
    side: Count,
    length: Count,
  }),
  needs({ cells, peaks, side }, { index }) {
    const { line, side: own } = lineOf(cells, index);
    return Array.from({ length: own === side ? line.length : 0 }, (_, k) =>
      partOf<Float64Array>(peaks, line.cellAt(k).index),
    );
  },
  run({ length }, [first = new Float64Array(0), ...others], { allocate }) {
    const out = copyInto(cleared(allocate(Float64Array, length)), first);
    for (const peaks of others) peaks.forEach((peak, i) => (out[i] = Math.max(out[i], peak)));
    return out;
  },
});
export type GatherPeaks = MessageOf<typeof gatherPeaks>;

export const points = actorKind('points', [
  masses,
  survey,
  sample,
  load,
  show,
  offsets,
  pick,
  gather,
  gatherPeaks,
  dimension,
  ...coarseHandlers,
  ...correctionHandlers,
  joinEntries,
  ...sparseHandlers,
]);
