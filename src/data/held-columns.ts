/** A copy of some of a data set's columns in one actor, which all the fits to that data share. */
import type { HoldColumns, ListPlaces } from '../../actors/descent/primal/columns.js';
import type { Value } from '../runtime/driver/lineage.js';
import { groupName } from '../runtime/group.js';
import { ignore } from '../runtime/sync.js';
import { DistVec } from '../vector/dist-vec.js';
import type { Dataset } from './dataset.js';

/** Which columns it has beside those that are wanted must change no result, since a resumed job starts with none. */
class HeldColumns {
  /** Over the features: not 0 for those that are held. */
  private mask?: Value;
  private fetched?: { places: Value; columns: Value };
  /** The latest checkpoint that it knows of. */
  private since: unknown;

  constructor(private readonly data: Dataset) {}

  /** Adds those of `widened`, unless it has all that are wanted. */
  async include(wanted: DistVec, widened: DistVec): Promise<void> {
    const { job, featureLayout } = this.data;
    // The mask's recipe names every point that added to it, which a checkpoint would not cut off.
    if (this.since !== job.checkpointStore.latest && this.mask)
      job.checkpointStore.save([this.mask]).catch(ignore);
    this.since = job.checkpointStore.latest;
    const held = () => this.mask && DistVec.of(job, featureLayout, this.mask);
    if ((await held()?.equalTo(0).dot(wanted)) !== 0) this.replace(widened.atLeast(held() ?? 0).toValue());
  }

  /** Each block's list of its features that are held, and their columns. */
  take(): { places: Value; columns: Value } {
    const { job, grid } = this.data;
    if (this.fetched) return this.fetched;
    const places = job.define<ListPlaces>(grid.blocks, { type: 'list-places', mask: this.mask as Value });
    const columns = job.define<HoldColumns>(groupName('block', 'columns', 1), {
      type: 'hold-columns',
      grid,
      places,
    });
    for (const value of [places, columns]) job.lineage.hold(value);
    return (this.fetched = { places, columns });
  }

  private replace(mask: Value): void {
    const { lineage } = this.data.job;
    for (const value of [this.mask, this.fetched?.places, this.fetched?.columns])
      if (value) lineage.release(value);
    lineage.hold(mask);
    [this.mask, this.fetched] = [mask, undefined];
  }
}

const ofData = new WeakMap<Dataset, HeldColumns>();

export function heldColumnsOf(data: Dataset): HeldColumns {
  const found = ofData.get(data) ?? new HeldColumns(data);
  ofData.set(data, found);
  return found;
}
