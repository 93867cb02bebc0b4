/**
 * What one evaluation moves: a product with the matrix, and one with its transpose. It follows the sums along each row
 * and column of cells, and counts the arrays that pass between hosts. Indices are taken to be uniform.
 */
import { halvesOf, isLeaf, type Span } from '../../actors/cell/lines.js';
import { keepsColumnsTogether, parseGrid } from '../../src/data/grid.js';
import { CHUNK_BYTES, CHUNKS_IN_FLIGHT, INLINE_BYTES } from '../../src/runtime/bus/parcels.js';
import { groupName } from '../../src/runtime/group.js';
import { Placement } from '../../src/runtime/placement.js';

/** About what a request between hosts and its reply weigh, less the array; and a step and its reply, with 5 pairs. */
const HEAD_BYTES = { request: 236, step: 2350 };
/** One for the line search's trial, and one for the gradient and the dot products. */
const STEPS = 2;

export interface Shape {
  /** Of one batch. */
  rows: number;
  features: number;
  perRow: number;
  /** For each row: 1, or the number of classes. */
  scores: number;
  grid: string;
}

export interface Traffic {
  messages: number;
  bytes: number;
  /** The longest chain of requests that wait for each other, the driver's included. */
  roundTrips: number;
  driverMessages: number;
  /** Sent and received by the host that has the most to do. */
  busiest: { messages: number; bytes: number };
  /** In all the partial sums, wherever they are made. */
  summedNumbers: number;
}

const sequence = (length: number) => Array.from({ length }, (_, i) => i);

export function trafficOf({ rows, features, perRow, scores, grid }: Shape, hosts: number): Traffic {
  const [p, q] = parseGrid(grid);
  const names = sequence(hosts).map(String);
  const placement = Placement.empty.sharedAmong(names);
  const cells = groupName('cell', 'data', p, q, keepsColumnsTogether([p, q], rows, features + 1));
  const hostOf = (group: string, index: number) => Number(placement.hostOf(group, index));
  const ownerOf = (parts: number, index: number) => hostOf(groupName('block', 'data', parts), index);
  /** The weights of a block that so many of its column's cells use between them. */
  const used = (count: number) => (features / q) * -Math.expm1((-count * (rows / p) * perRow) / features);

  const loads = names.map(() => ({ messages: 2 * STEPS, bytes: STEPS * HEAD_BYTES.step }));
  const total = { messages: 2 * STEPS * hosts, bytes: STEPS * HEAD_BYTES.step * hosts, summedNumbers: 0 };
  /** Returns the round trips that it takes. A parcel's chunks are pulled in waves, after the reply. */
  const fetch = (asker: number, holder: number, length: number) => {
    if (asker === holder) return 0;
    const bytes = Float64Array.BYTES_PER_ELEMENT * scores * length;
    const chunks = bytes > INLINE_BYTES ? 1 + Math.ceil(bytes / CHUNK_BYTES) : 0;
    for (const load of [total, loads[asker], loads[holder]]) {
      load.messages += chunks > 0 ? 3 + 2 * chunks : 2;
      load.bytes += HEAD_BYTES.request + bytes;
    }
    return 1 + Math.ceil(chunks / (CHUNKS_IN_FLIGHT / 2));
  };

  /** Each host of a line fetches its cells' input once. Returns the round trips that each waits for it. */
  const spread = (line: number[], owner: number, lengthFor: (cells: number) => number) =>
    new Map(
      [...new Set(line)].map((host) => [
        host,
        fetch(host, owner, lengthFor(line.filter((each) => each === host).length)),
      ]),
    );

  /** The sum of a line, along the fixed tree. A node is worked out on its asker's host if it has a cell there. */
  const gather = (
    line: number[],
    owner: number,
    lengthFor: (cells: number) => number,
    waitAt: (position: number) => number,
  ) => {
    const sum = (asker: number, span: Span): number => {
      const host = line.slice(span.from, span.to).includes(asker) ? asker : line[span.from];
      const length = lengthFor(span.to - span.from);
      total.summedNumbers += scores * length;
      const below = isLeaf(span)
        ? waitAt(span.from)
        : Math.max(...halvesOf(span).map((half) => sum(host, half)));
      return below + fetch(asker, host, length);
    };
    return sum(owner, { from: 0, to: line.length });
  };

  const across = sequence(p).map((i) => sequence(q).map((j) => hostOf(cells, i * q + j)));
  const down = sequence(q).map((j) => across.map((line) => line[j]));
  const weights = down.map((line, j) => spread(line, ownerOf(q, j), used));
  const derivatives = across.map((line, i) => spread(line, ownerOf(p, i), () => rows / p));
  const forward = across.map((line, i) =>
    gather(
      line,
      ownerOf(p, i),
      () => rows / p,
      (j) => weights[j].get(line[j]) ?? 0,
    ),
  );
  const backward = down.map((line, j) =>
    gather(line, ownerOf(q, j), used, (i) => derivatives[i].get(line[i]) ?? 0),
  );
  return {
    ...total,
    roundTrips: STEPS + Math.max(...forward) + Math.max(...backward),
    driverMessages: 2 * STEPS * hosts,
    busiest: loads.reduce((most, load) => (load.bytes > most.bytes ? load : most)),
  };
}
