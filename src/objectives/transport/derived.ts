import type { Value } from '../../runtime/driver/lineage.js';
import type { DistVec } from '../../vector/dist-vec.js';

/** A large value that is kept for as long as the solver names the same vector. A checkpoint has only the vector. */
export class Derived {
  private kept?: { from: DistVec; value: Value };

  of(from: DistVec, make: () => Value): Value {
    if (this.kept && this.kept.from.named === from.named) return this.kept.value;
    this.release();
    this.kept = { from, value: make() };
    from.job.lineage.hold(this.kept.value);
    return this.kept.value;
  }

  release(): void {
    this.kept?.from.job.lineage.release(this.kept.value);
    this.kept = undefined;
  }
}
