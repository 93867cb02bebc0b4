/**
 * What one evaluation moves: a product with the matrix, and one with its transpose. It follows the sums along each row
 * and column of cells as the actors do, and counts the arrays that pass between hosts.
 */
import { teamSize } from '../../actors/cell/columns.js';
import { FILLED } from '../../actors/cell/hold-batch.js';
import { halvesOf, isLeaf, Line, type Span } from '../../actors/cell/lines.js';
import { slicersOf } from '../../actors/cell/slices.js';
import { chooseBlocks, keepsColumnsTogether, parseGrid } from '../../src/data/grid.js';
import type { Address } from '../../src/runtime/actor.js';
import { groupName } from '../../src/runtime/group.js';
import { Placement } from '../../src/runtime/placement.js';

/** About what a request between hosts and its reply weigh, less the arrays; and a step and its reply, with 5 pairs. */
const HEAD_BYTES = { request: 470, read: 160, step: 2600 };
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
  /** The share of the features that such a share of the rows use. By default, indices are taken to be uniform. */
  coverage?: (share: number) => number;
}

/** What a host does, or all of them. Messages and bytes count at both ends. */
export interface Load {
  messages: number;
  bytes: number;
  cells: number;
  blocks: number;
  /** Its shares of the cells and of the weights. */
  ofCells: number;
  ofWeights: number;
  /** In partial sums. */
  summed: number;
}

export interface Traffic {
  /** On NATS. */
  messages: number;
  /** On NATS and on direct links. */
  bytes: number;
  /** The longest chain of requests that wait for each other, the driver's included. */
  roundTrips: number;
  driverMessages: number;
  loads: Load[];
}

const sequence = (length: number) => Array.from({ length }, (_, i) => i);

class Ledger {
  readonly loads: Load[];
  messages = 0;
  bytes = 0;
  private readonly placement: Placement;
  private readonly batches = new Set<string>();

  constructor(
    hosts: number,
    private readonly scores: number,
  ) {
    this.placement = Placement.empty.sharedAmong(new Map(sequence(hosts).map((host) => [String(host), 1])));
    const own = { messages: 2 * STEPS, bytes: STEPS * HEAD_BYTES.step };
    this.loads = sequence(hosts).map(() => ({
      ...own,
      cells: 0,
      blocks: 0,
      ofCells: 0,
      ofWeights: 0,
      summed: 0,
    }));
    [this.messages, this.bytes] = [hosts * own.messages, hosts * own.bytes];
  }

  hostOf = ({ group, index }: Address) => Number(this.placement.hostOf(group, index));
  viewOf = (host: number) => ({ host: String(host), hostsOf: this.placement.hostsOf });

  /** Returns the round trips that it takes. Those of one `batch` between two hosts share a request. */
  fetch(asker: number, holder: number, length: number, batch?: string): number {
    if (asker === holder) return 0;
    const isNew = !batch || !this.batches.has(`${batch} ${asker} ${holder}`);
    this.batches.add(`${batch} ${asker} ${holder}`);
    for (const load of [this, this.loads[asker], this.loads[holder]]) {
      load.messages += isNew ? 2 : 0;
      load.bytes +=
        (batch === 'slopes' ? HEAD_BYTES.read * Number(isNew) : HEAD_BYTES.request) +
        Float64Array.BYTES_PER_ELEMENT * this.scores * length;
    }
    return 1;
  }

  /** The sum of a span, made on the host of one of its cells. Returns the round trips that it waits for. */
  sum(line: Line, host: number, span: Span, lengthOf: (span: Span) => number): number {
    this.loads[host].summed += this.scores * lengthOf(span);
    if (isLeaf(span)) return 0;
    const ofHalf = (half: Span) => {
      const other = this.hostOf(line.delegate(this.viewOf(host), half));
      return this.sum(line, other, half, lengthOf) + this.fetch(host, other, lengthOf(half));
    };
    return Math.max(...halvesOf(span).map(ofHalf));
  }
}

type Cut = Parameters<typeof teamSize>[1];

/** Weights go down a column, and its sums come back. Returns the round trips of each. */
function alongColumn(
  ledger: Ledger,
  cut: Cut,
  column: number,
  owners: number[],
  used: (cells: number) => number,
  scores: number,
) {
  const line = Line.column(cut.cells, column);
  const hosts = line.hosting(ledger.viewOf(0)).firsts.map((at) => ledger.hostOf(line.cellAt(at)));
  const team = teamSize(ledger.viewOf(0), cut, column, scores);
  const pick = (host: number, cells: number) =>
    Math.max(...owners.map((owner) => ledger.fetch(host, owner, used(cells) / owners.length, 'pick')));
  const relayed = new Map<number, number>();
  const relay = (rank: number): number => {
    const above = rank & (rank - 1);
    const trips = () =>
      rank % team === 0
        ? pick(hosts[rank], line.length)
        : relay(above) + ledger.fetch(hosts[rank], hosts[above], used(line.length));
    return relayed.get(rank) ?? (relayed.set(rank, trips()).get(rank) as number);
  };
  const down = hosts.map((host, rank) => {
    if (owners.length === 1 && owners[0] === host) return 0;
    return team > 1 ? relay(rank) : pick(host, line.localPositions(ledger.viewOf(host)).length);
  });
  const lengthOf = ({ from, to }: Span) => used(to - from);
  const up = line.subtreesOn(ledger.viewOf(0), team).map((span) => {
    const holder = ledger.hostOf(line.cellAt(span.from));
    const fetches = owners.map((owner) => {
      ledger.loads[owner].summed += (scores * lengthOf(span)) / owners.length;
      return ledger.fetch(owner, holder, lengthOf(span) / owners.length, 'sums');
    });
    return ledger.sum(line, holder, span, lengthOf) + Math.max(...fetches);
  });
  return Math.max(...down) + Math.max(...up);
}

/** Scores are added up along a row, and their slopes go back. */
function alongRow(
  ledger: Ledger,
  line: Line,
  owner: number,
  rows: number,
  partitions: number,
  scores: number,
) {
  const view = ledger.viewOf(owner);
  const { firsts, subtrees } = line.hosting(view);
  const hostAt = (at: number) => ledger.hostOf(line.cellAt(at));
  const slicers = slicersOf(view, line, rows * scores, partitions).map(ledger.hostOf);
  if (slicers.length === 0) {
    const root = ledger.hostOf(line.delegate(view, line.whole));
    const back = firsts.map((at) => ledger.fetch(hostAt(at), owner, rows, 'slopes'));
    return (
      ledger.sum(line, root, line.whole, () => rows) + ledger.fetch(owner, root, rows) + Math.max(...back)
    );
  }
  const slice = rows / slicers.length;
  for (const span of subtrees) ledger.sum(line, hostAt(span.from), span, () => rows);
  for (const slicer of slicers) {
    for (const { from } of subtrees) ledger.fetch(slicer, hostAt(from), slice);
    ledger.loads[slicer].summed += scores * slice * subtrees.length;
    ledger.fetch(owner, slicer, slice);
    ledger.fetch(slicer, owner, slice);
    for (const host of firsts.map(hostAt)) if (host !== owner) ledger.fetch(host, slicer, slice);
  }
  return 4;
}

export function trafficOf(shape: Shape, hosts: number): Traffic {
  const {
    rows,
    features,
    perRow,
    scores,
    coverage = (share) => -Math.expm1((-share * rows * perRow) / features),
  } = shape;
  const [[p, q], nonzeros] = [parseGrid(shape.grid), rows * perRow];
  const count = chooseBlocks([p, q], { rows, features, nonzeros, stride: scores });
  const cells = groupName('cell', 'data', p, q, keepsColumnsTogether([p, q], rows, features + 1));
  const cut = { cells, blocks: groupName('block', 'data', count), length: features + 1 };
  const isFilled =
    p > 1 && (FILLED.timesUsed * coverage(1 / p) >= 1 || FILLED.entriesAFeature * p * features <= nonzeros);
  const used = (some: number) => (features / q) * (isFilled ? 1 : coverage(some / p));

  const ledger = new Ledger(hosts, scores);
  const ownersOf = (group: string, size: number) =>
    sequence(size).map((index) => ledger.hostOf({ group, index }));
  const owners = ownersOf(cut.blocks, count);
  for (const host of owners) ledger.loads[host].ofWeights = ++ledger.loads[host].blocks / count;
  for (const host of ownersOf(cells, p * q)) ledger.loads[host].ofCells = ++ledger.loads[host].cells / p / q;
  const each = count / q;
  const down = sequence(q).map((j) =>
    alongColumn(ledger, cut, j, owners.slice(j * each, (j + 1) * each), used, scores),
  );
  const across = ownersOf(groupName('examples', 'data', p), p).map((owner, i) =>
    alongRow(ledger, Line.row(cells, i), owner, rows / p, p, scores),
  );
  const { messages, bytes, loads } = ledger;
  return {
    messages,
    bytes,
    loads,
    roundTrips: STEPS + Math.max(...down) + Math.max(...across),
    driverMessages: 2 * STEPS * hosts,
  };
}
