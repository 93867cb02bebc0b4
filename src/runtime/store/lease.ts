import { hostname } from 'node:os';
import { codeOf, InputError, JobError } from '../../errors.js';
import { every, sleep, type Cancel, type Clock } from '../clock.js';
import { Gate, ignore } from '../sync.js';
import { ifRemoved, RemovedError } from '../faults.js';
import type { Store } from './store.js';

const RENEW_EVERY_MS = 1000;
/** A lease that is not renewed for this long, by the clock of whoever wants it, is free. */
export const LAPSES_AFTER_MS = 5000;
const FREE = '';

export class TakenOverError extends JobError {
  constructor(store: string) {
    super(`another driver has taken over the job in ${store}`);
  }
}

/** Whether the lease has a holder that may be alive. */
export const isHeld = (holder: string) => holder !== FREE && !isDeadProcess(holder);

function isDeadProcess(holder: string): boolean {
  const [, pid, machine] = holder.split(' ');
  if (machine !== hostname()) return false;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/** Keeps two drivers from running one job. The revision is the fencing token: a driver that lost it cannot renew. */
export class Lease {
  private readonly turn = new Gate(1);
  private readonly stopRenewing: Cancel;
  private lost?: JobError;

  private constructor(
    private readonly store: Store,
    private readonly holder: string,
    private revision: number,
    clock: Clock,
    private readonly onLost: (error: JobError) => void,
    /** The job whose lease lapsed before this one, if its driver may yet wake. */
    readonly ousted?: string,
  ) {
    let renewing = false;
    this.stopRenewing = every(clock, RENEW_EVERY_MS, () => {
      if (renewing) return;
      renewing = true;
      void this.confirm()
        .catch(ignore)
        .finally(() => (renewing = false));
    });
  }

  static async take(
    store: Store,
    clock: Clock,
    id: string,
    onLost: (error: JobError) => void,
  ): Promise<Lease> {
    const holder = `${id} ${process.pid} ${hostname()}`;
    const found = await store.readLease();
    if (isHeld(found.holder)) {
      for (let waitedMs = 0; waitedMs < LAPSES_AFTER_MS; waitedMs += RENEW_EVERY_MS / 4) {
        await sleep(clock, RENEW_EVERY_MS / 4);
        const now = await store.readLease();
        if (now.holder === FREE) return Lease.take(store, clock, id, onLost);
        if (now.revision > found.revision) break;
      }
    }
    const revision = await swap(store, found.revision, holder);
    const ousted = isHeld(found.holder) ? found.holder.split(' ')[0] : undefined;
    if (revision !== null) return new Lease(store, holder, revision, clock, onLost, ousted);
    const [, pid, machine] = (await store.readLease()).holder.split(' ');
    const which = machine ? ` (process ${pid} on ${machine})` : '';
    throw new InputError(`another driver${which} is running the job in ${store.name}`);
  }

  /** Renews the lease, and throws if another driver has taken it or the store is gone. */
  confirm(): Promise<void> {
    return this.turn.through(async () => {
      if (this.lost) throw this.lost;
      const { store } = this;
      const revision = await swap(store, this.revision, this.holder).catch(ifRemoved);
      if (revision !== null) return void (this.revision = revision);
      const now = await store.readLease().catch(ifRemoved);
      this.stopRenewing();
      this.lost = now?.revision ? new TakenOverError(store.name) : RemovedError.of(store.name);
      this.onLost(this.lost);
      throw this.lost;
    });
  }

  /** True if it was still held. */
  release(): Promise<boolean> {
    this.stopRenewing();
    return this.turn.through(
      async () => !this.lost && (await this.store.swapLease(this.revision, FREE)) !== null,
    );
  }
}

/** A write that timed out may have landed, in which case the conflict is with this same holder. */
async function swap(store: Store, revision: number, holder: string): Promise<number | null> {
  const swapped = await store.swapLease(revision, holder);
  if (swapped !== null) return swapped;
  const found = await store.readLease();
  return found.holder === holder ? store.swapLease(found.revision, holder) : null;
}
