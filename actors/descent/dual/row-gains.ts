/**
 * Rows that are nearly the same undo each other's steps, and need hundreds where the others need ten. They show
 * themselves by gaining far more than their share, pass after pass.
 */
import { ROW } from '../../../src/kernels/dual.js';

/** A row is hot with this many times the mean gain. */
const HOT_FROM = 5;
/** Passes of their own are worth it if the hot rows have this share of the gain. */
const CONCENTRATION = 0.4;
/** One of two twins may have had the last step, and so gain nothing. A row therefore keeps this share of its heat. */
const KEPT = 0.7;

export class RowGains {
  private readonly heats: Float64Array;

  constructor(private readonly rows: Float64Array) {
    this.heats = new Float64Array(rows.length / ROW.size);
  }

  /** After a pass over some rows, those of them that deserve more, if any do. */
  hottest(some: Uint32Array): Uint32Array | null {
    const { rows, heats } = this;
    const gainOf = (row: number) => rows[row * ROW.size + ROW.reach] * rows[row * ROW.size + ROW.change] ** 2;
    let [total, ofHot] = [0, 0];
    for (let k = 0; k < some.length; k++) total += gainOf(some[k]);
    if (!(total > 0)) return null;
    const hot: number[] = [];
    for (let k = 0; k < some.length; k++) {
      const row = some[k];
      heats[row] = Math.max((gainOf(row) / total) * some.length, KEPT * heats[row]);
      if (heats[row] < HOT_FROM) continue;
      hot.push(row);
      ofHot += gainOf(row);
    }
    return ofHot >= CONCENTRATION * total && 2 * hot.length <= some.length ? Uint32Array.from(hot) : null;
  }
}
