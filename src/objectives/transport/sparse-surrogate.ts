/** In many dimensions, a sharp plan has nearly all its mass in a few entries a point. Solving on those spares passes. */
import type { HeavyEntries, JoinEntries } from '../../../actors/transport/heavy-entries.js';
import type { SolveSparse, TakeBlock } from '../../../actors/transport/sparse-problem.js';
import type { Value } from '../../runtime/driver/lineage.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { Point } from '../point.js';
import { COARSE_ACTOR } from './clusters.js';
import { Derived } from './derived.js';
import type { TransportDual, DualCache } from './dual.js';
import { blockLength } from './partitions.js';

/** How many entries are kept: a share of the pairs, within limits for each point and in all. */
const KEPT = { share: 0.01, leastEach: 16, mostEach: 128, most: 2 ** 24 };
/** The least exponent of one that is worth keeping. */
const LIGHTEST = -14;

export class SparseSurrogate {
  readonly entries = new Derived();

  constructor(
    private readonly dual: TransportDual,
    private readonly tolerance: number,
  ) {}

  stepFrom({ x, cache }: Point, anchor: DistVec): DistVec {
    const { dual } = this;
    const { unit, epsilon, pairing } = dual;
    const { job, masses } = pairing;
    const whole = job.define<SolveSparse>(COARSE_ACTOR, {
      type: 'solve-sparse',
      entries: this.entries.of(anchor, () => this.entriesAt(anchor)),
      masses: masses.toValue(),
      weights: x.minus(anchor).times(unit).dividedBy(epsilon).exp().times(masses).toValue(),
      ratios: (cache as DualCache).ratios.toValue(),
      enough: this.tolerance / 4,
      blocks: masses.layout.blocks,
    });
    return unit.select(
      dual.vectorOf<TakeBlock>({ type: 'take-block', whole }).times(epsilon).dividedBy(unit),
      0,
    );
  }

  private entriesAt(z: DistVec): Value {
    const { job, cells, masses, sides } = this.dual.pairing;
    const [pairs, points] = [sides.sizes[0] * sides.sizes[1], sides.sizes[0] + sides.sizes[1]];
    const count = Math.min(
      Math.max(KEPT.share * pairs, KEPT.leastEach * points),
      KEPT.mostEach * points,
      KEPT.most,
    );
    const share = Math.min(1, count / pairs);
    const entries = job.define<HeavyEntries>(cells, {
      type: 'heavy-entries',
      plan: this.dual.planAt(z),
      share,
      least: LIGHTEST,
    });
    return job.define<JoinEntries>(COARSE_ACTOR, {
      type: 'join-entries',
      cells,
      entries,
      length: blockLength(masses),
    });
  }
}
