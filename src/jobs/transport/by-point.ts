/** A solved plan, read back point by point in the order in which the points were given, a bounded run at a time. */
import type { Inspect, Inspected } from '../../../actors/transport/inspect.js';
import type { PickRows } from '../../../actors/transport/points.js';
import type { FindPlaces, Unmerge } from '../../../actors/transport/sorted-cloud.js';
import { rankEntry } from '../../../actors/transport/top-entries.js';
import { firstAtLeast, joined, sortedDistinct } from '../../kernels/arrays.js';
import { allocatePlain } from '../../kernels/typed-arrays.js';
import type { TransportDual } from '../../objectives/transport/dual.js';
import type { Pairing } from '../../objectives/transport/pairing.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { rangeOf } from '../../runtime/group.js';
import type { DistVec } from '../../vector/dist-vec.js';

/** The numbers that the driver takes from the hosts at once. */
const NUMBERS_A_STEP = 1 << 23;
const MOST_POINTS_A_STEP = 1 << 19;
/** A point with less than this share of its mass in the plan is looked at again, with no tile skipped. */
const FAINT = 0.01;

/** Some consecutive given points. */
export interface PointRun {
  first: number;
  masses: Float64Array;
  /** The points of the pairing that those with mass are, ascending, and for each given point its position there. */
  rows: Uint32Array;
  positions: Uint32Array;
}

export const givenRows = ({ clouds }: Pairing, side: number) =>
  clouds[side].sorting?.givenRows ?? clouds[side].rows;

/** Each partition's share of some ascending rows, in its own numbering. */
function byPartition({ clouds, grid }: Pairing, side: number, rows: Uint32Array) {
  return Array.from({ length: grid[side] }, (_, part) => {
    const [from, to] = rangeOf(clouds[side].rows, grid[side], part);
    return {
      part,
      rows: rows.slice(firstAtLeast(rows, from), firstAtLeast(rows, to)).map((row) => row - from),
    };
  }).filter((share) => share.rows.length > 0);
}

/** A persisted vector's elements at some ascending rows of one side. */
export async function elementsAt(pairing: Pairing, vector: DistVec, side: number, rows: Uint32Array) {
  const { job, sides, grid } = pairing;
  const pieces = byPartition(pairing, side, rows).map((share) =>
    job.ask<PickRows, Float64Array>(sides.group, side * grid[0] + share.part, {
      type: 'pick',
      vector: vector.toValue(),
      rows: share.rows,
    }),
  );
  return joined(await Promise.all(pieces), allocatePlain);
}

async function placesOf(pairing: Pairing, side: number, from: number, to: number) {
  const { sorting } = pairing.clouds[side];
  if (sorting) {
    const { group, shards } = sorting.spread;
    return pairing.job.ask<FindPlaces, { places: Uint32Array; masses: Float64Array }>(group, 0, {
      type: 'find-places',
      shards,
      from,
      to,
    });
  }
  const places = new Uint32Array(to - from).map((_, i) => from + i);
  return { places, masses: await elementsAt(pairing, pairing.masses, side, places) };
}

/** `width` is how many numbers will be fetched for each point. */
export async function* runsOf(pairing: Pairing, side: number, width: number): AsyncGenerator<PointRun> {
  const [count, size] = [
    givenRows(pairing, side),
    Math.min(Math.ceil(NUMBERS_A_STEP / width), MOST_POINTS_A_STEP),
  ];
  for (let first = 0; first < count; first += size) {
    const { places, masses } = await placesOf(pairing, side, first, Math.min(count, first + size));
    const rows = sortedDistinct(places.filter((_, i) => masses[i] > 0));
    yield { first, masses, rows, positions: places.map((place) => firstAtLeast(rows, place)) };
  }
}

const SUMS = ['totals', 'moments', 'slopes'] as const;
const FIELDS = ['scales', ...SUMS, 'shares', 'targets'] as const;

/** A line of cells' answers for the same points, as one, at the largest of their scales. */
function combined(answers: Inspected[], top: number): Inspected {
  const count = answers[0].totals.length;
  const all = Object.fromEntries(
    FIELDS.map((field) => [field, new Float64Array(answers[0][field].length)]),
  ) as Inspected;
  all.scales.fill(-Infinity);
  for (const { scales } of answers)
    scales.forEach((scale, i) => (all.scales[i] = Math.max(all.scales[i], scale)));
  for (const answer of answers) {
    const factors = answer.scales.map((scale, i) => Math.exp(scale - all.scales[i]));
    for (const field of SUMS) {
      const [from, to, width] = [answer[field], all[field], all[field].length / count];
      for (let i = 0; i < count; i++)
        if (factors[i] > 0) for (let k = i * width; k < (i + 1) * width; k++) to[k] += factors[i] * from[k];
    }
    for (let i = 0; i < count && top > 0; i++) {
      if (!(factors[i] * answer.shares[i * top] > all.shares[(i + 1) * top - 1])) continue;
      const [shares, targets] = [all.shares, all.targets].map((list) =>
        list.subarray(i * top, (i + 1) * top),
      );
      for (let k = i * top; k < (i + 1) * top; k++)
        rankEntry(shares, targets, factors[i] * answer.shares[k], answer.targets[k]);
    }
  }
  return all;
}

type Question = Omit<Draft<Inspect>, 'rows' | 'isRescaled'>;

async function askCells(
  pairing: Pairing,
  question: Question,
  rows: Uint32Array,
  isRescaled: boolean,
): Promise<Inspected> {
  const { job, cells, grid } = pairing;
  const { side, top } = question;
  const parts = await Promise.all(
    byPartition(pairing, side, rows).map(async (share) => {
      const answers = Array.from({ length: grid[1 - side] }, (_, other) => {
        const cell = side === 0 ? share.part * grid[1] + other : other * grid[1] + share.part;
        return job.ask<Inspect, Inspected>(cells, cell, { ...question, rows: share.rows, isRescaled });
      });
      return combined(await Promise.all(answers), top);
    }),
  );
  return Object.fromEntries(
    FIELDS.map((field) => [
      field,
      joined(
        parts.map((part) => part[field]),
        allocatePlain,
      ),
    ]),
  ) as Inspected;
}

export interface WantedOfPoints {
  moments?: boolean;
  slopes?: boolean;
  top?: number;
}

/** Runs of one side's points, with what one more pass over their pairs tells of them. */
export async function* inspectPoints(
  dual: TransportDual,
  z: DistVec,
  side: number,
  { moments = false, slopes = false, top = 0 }: WantedOfPoints,
) {
  const { pairing } = dual;
  const { job, grid, clouds, sides, shift, normalise } = pairing;
  const merged = top > 0 ? (clouds[1 - side].sorting?.spread ?? null) : null;
  const question: Question = {
    type: 'inspect',
    plan: dual.planAt(z),
    side,
    originals: moments || (slopes && normalise) ? pairing.originals() : null,
    withMoments: moments,
    slopes: slopes ? { shift: shift.map((x) => (side === 0 ? x : -x)), normalise } : null,
    top,
    merged,
  };
  const width = grid[1 - side] * (2 + sides.dimension * (Number(moments) + Number(slopes)) + 2 * top);
  for await (const run of runsOf(pairing, side, width)) {
    const { rows } = run;
    const found = await askCells(pairing, question, rows, false);
    const faint = new Uint32Array(rows.keys()).filter(
      (i) => !(found.totals[i] >= FAINT && found.totals[i] < Infinity),
    );
    const again = await askCells(
      pairing,
      question,
      faint.map((i) => rows[i]),
      true,
    );
    for (const field of FIELDS) {
      const size = found[field].length / rows.length;
      faint.forEach((i, k) => found[field].set(again[field].subarray(k * size, (k + 1) * size), i * size));
    }
    const { shares, targets } = found;
    const members =
      merged &&
      (await job.ask<Unmerge, Pick<Inspected, 'shares' | 'targets'>>(merged.group, 0, {
        type: 'unmerge',
        shards: merged.shards,
        top,
        shares,
        targets,
      }));
    const masses = run.masses.map((share) => share * dual.rescaling.mass);
    yield { ...run, masses, ...found, ...members };
  }
}
