/**
 * The step of a proximal Newton method, by coordinate descent on the columns themselves: the Hessian is never formed.
 * Rare features that share their rows undo each other's moves, and are cheap, so they get sweeps of their own.
 */
import type { Kernels } from '../../../src/kernels/kernels.js';
import { SWEEP, UNKNOWN, type WeighedModel } from '../../../src/kernels/primal.js';
import { shuffle } from '../../../src/kernels/random.js';
import type { Momentum } from './momentum.js';

/** Sweeps are crawling once one leaves this share of the last one's gain. */
const CRAWLING = 0.1;
/**
 * An unknown is hot if it gains `from` times the mean for each entry. If those have `share` of the gain, they are swept
 * until they gain only `left` of what all did, or have taken `cost` of the work that all did.
 */
const HOT = { from: 20, share: 0.05, left: 0.01, cost: 0.3 };
/** In entries. */
const OVERHEAD = { column: 10, sweep: 2000, momentum: 50_000, row: 5 };

/** What a sweep over some unknowns cost, and those of them that deserve more, if any do. */
function hottest(starts: Uint32Array, unknowns: Float64Array, some: Uint32Array) {
  let [cost, total, ofHot] = [0, 0, 0];
  for (let k = 0; k < some.length; k++) {
    cost += starts[some[k] + 1] - starts[some[k]] + OVERHEAD.column;
    total += unknowns[some[k] * UNKNOWN.size + UNKNOWN.heat];
  }
  const least = (HOT.from * total) / cost;
  const hot: number[] = [];
  for (let k = 0; k < some.length; k++) {
    const j = some[k];
    const heat = unknowns[j * UNKNOWN.size + UNKNOWN.heat];
    if (!(heat > least * (starts[j + 1] - starts[j] + OVERHEAD.column))) continue;
    ofHot += heat;
    hot.push(j);
  }
  return { cost, hot: hot.length > 1 && ofHot >= HOT.share * total ? new Uint32Array(hot) : null };
}

export class ColumnQuadratic {
  /** The entries that have been read. */
  work = 0;
  private readonly all: Uint32Array;

  constructor(
    private readonly model: WeighedModel,
    private readonly kernels: Kernels,
  ) {
    this.all = new Uint32Array(model.columns[0].length - 1);
    for (let j = 0; j < this.all.length; j++) this.all[j] = j;
  }

  /** Goes on until a sweep gains no more than this share of what the first did, or too much has been read. */
  minimize(left: number, mostWork: number, momentum: Momentum): void {
    let [gain, isCrawling] = [this.sweep(this.all), false];
    const enough = left * gain;
    momentum.startOn(this.model);
    while (gain > enough && this.work < mostWork) {
      const last = gain;
      if (isCrawling) momentum.mark();
      gain = this.sweep(this.all);
      if (isCrawling && gain > enough) {
        momentum.extend();
        this.work += OVERHEAD.momentum + OVERHEAD.row * this.model.t.length;
      }
      isCrawling ||= gain > CRAWLING * last;
    }
  }

  /** They ascend, so that `hottest` reads memory in order. */
  private sweep(some: Uint32Array): number {
    const { columns, unknowns, sweep, t } = this.model;
    const [starts] = columns;
    this.kernels.sweepColumns(...columns, unknowns, sweep, t, shuffle(some.slice()));
    const gain = sweep[SWEEP.gain];
    const { cost, hot } = hottest(starts, unknowns, some);
    this.work += 2 * (cost + OVERHEAD.sweep);
    if (!hot) return gain;
    const end = this.work + 2 * HOT.cost * cost;
    while (this.sweep(hot) > HOT.left * gain && this.work < end);
    return gain;
  }
}
