import { messageOf } from '../errors.js';
import { warning } from '../events.js';
import type { Job } from '../runtime/driver/job.js';
import { StoreError } from '../runtime/faults.js';
import { ignore } from '../runtime/sync.js';
import { bytesIn, describeState, valuesIn } from '../vector/saved.js';
import type { RunState } from './run.js';

/** Checkpoints are at least this many times their own duration apart, so they cost a few per cent at worst. */
const SPACING = 20;
const LEAST_SPACING_MS = 2000;
/** What a store is taken to manage until one checkpoint has been timed. */
const GUESSED_BYTES_PER_MS = 200_000;
/** How long a job goes without checkpoints after one that nobody asked for has failed. */
const REST_MS = 300_000;
/** A lineage this long is cut whatever that costs. */
const LONGEST_LINEAGE = 10_000;

export type Saveable = Pick<RunState, 'iteration' | 'snapshot'>;

export interface CheckpointOptions {
  /** Iterations between checkpoints. By default they are spaced by their cost. */
  every?: number;
  /** What a checkpoint holds besides the machine's snapshot. */
  describe(snapshot: unknown): unknown;
}

/** Saves a run's states in the background. When one is saved never changes the bits of what follows. */
export class Checkpoints {
  private underWay?: Promise<void>;
  private lastEndedMs: number;
  private lastDurationMs?: number;
  private lastIteration?: number;
  private failedMs = -Infinity;

  constructor(
    private readonly job: Job,
    private readonly options: CheckpointOptions,
  ) {
    this.lastEndedMs = job.world.clock.nowMs();
  }

  /** Starts saving the state if a checkpoint is due. It waits only when the one before has fallen behind. */
  async offer(state: Saveable): Promise<void> {
    this.lastIteration ??= state.iteration;
    if (!state.snapshot || state.iteration === this.lastIteration || !this.isDue(state)) return;
    await this.underWay;
    this.start(state);
  }

  /** Waits for the checkpoint under way. Its failure has failed the job. */
  async finish(): Promise<void> {
    await this.underWay;
    this.job.signal.throwIfAborted();
  }

  /** Saves the state now, if it is newer than the last checkpoint. */
  async force(state: Saveable): Promise<void> {
    await this.underWay;
    if (state.iteration !== this.lastIteration) this.start(state);
    await this.finish();
  }

  private isDue({ iteration, snapshot }: Saveable): boolean {
    const { every } = this.options;
    if (this.job.world.clock.nowMs() - this.failedMs < REST_MS) return false;
    if (this.job.lineage.size > LONGEST_LINEAGE * (this.underWay ? 2 : 1)) return true;
    if (every !== undefined) return iteration % every === 0;
    const sinceMs = this.job.world.clock.nowMs() - this.lastEndedMs;
    if (this.underWay || sinceMs < LEAST_SPACING_MS) return false;
    return sinceMs >= SPACING * (this.lastDurationMs ?? bytesIn(snapshot) / GUESSED_BYTES_PER_MS);
  }

  private onFailure(error: unknown): void {
    const { job } = this;
    const isUnasked = job.checkpointStore.hasSpare && this.options.every === undefined;
    if (!(error instanceof StoreError) || !isUnasked || job.signal.aborted) return job.fail(error);
    this.failedMs = job.world.clock.nowMs();
    job.emit(warning(`${messageOf(error)}; the job goes on without this checkpoint`));
    // What was written of it is swept away.
    job.checkpointStore.save([]).catch(ignore);
  }

  private start({ iteration, snapshot }: Saveable): void {
    const { job } = this;
    const { clock } = job.world;
    const startedMs = clock.nowMs();
    this.lastIteration = iteration;
    job.emit({ event: 'checkpoint-started', iteration });
    this.underWay = job.checkpointStore
      .checkpoint(valuesIn(snapshot), () => this.options.describe(describeState(snapshot)))
      .then((bytes) => {
        this.lastEndedMs = clock.nowMs();
        this.lastDurationMs = this.lastEndedMs - startedMs;
        job.emit({
          event: 'checkpoint',
          iteration,
          store: job.checkpointStore.store.name,
          bytes,
          seconds: this.lastDurationMs / 1000,
        });
      })
      .catch((error: unknown) => this.onFailure(error))
      .finally(() => (this.underWay = undefined));
  }
}
