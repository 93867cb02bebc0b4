import type { Bus } from '../bus/bus.js';
import type { World } from '../clock.js';
import { Lease, TakenOverError } from '../store/lease.js';
import { ifRemoved } from '../faults.js';
import type { Store } from '../store/store.js';
import { ignore } from '../sync.js';

export interface SessionOwner {
  readonly id: string;
  readonly bus: Bus;
  readonly world: World;
  readonly signal: AbortSignal;
}

/** A job's hold on one store, from taking its lease to giving it up. */
export class StoreSession {
  private lease?: Promise<Lease>;

  constructor(
    private readonly job: SessionOwner,
    readonly store: Store,
    /** Whether the job made the store up, so that no other has anything in it. */
    private readonly isOwn: boolean,
    private readonly onLost: (error: Error) => void,
  ) {}

  /** Opens the store and takes its lease, the first time. */
  open(): Promise<Lease> {
    const { job, store } = this;
    return (this.lease ??= store.open().then(async () => {
      const lease = await Lease.take(store, job.world.clock, job.id, this.onLost);
      // Should this job end and remove the store before that driver wakes, nothing else would tell it.
      if (lease.ousted)
        job.bus.notify(null, { type: 'cancellation', job: lease.ousted, takenOverIn: store.name });
      await store.removeDrafts?.();
      return lease;
    }));
  }

  /** Throws if the store is no longer this job's. */
  async confirm(): Promise<void> {
    await (await this.open()).confirm();
  }

  async end(erase: boolean): Promise<void> {
    const lease = await this.lease?.catch(ignore);
    const wasHeld = await lease?.release().catch(() => true);
    // The job's own store may be half made, or half wiped.
    const isLitter = this.lease && this.isOwn && !(this.job.signal.reason instanceof TakenOverError);
    if (erase && wasHeld) await this.store.destroy().catch(ifRemoved);
    else if (erase && isLitter) await this.store.destroy().catch(ignore);
  }
}
