import type { Summary } from '../../src/jobs/summary.js';
import { runSavedJob, type Session } from '../../src/jobs/stored-job.js';
import { train, type TrainOptions } from '../../src/jobs/train.js';
import { fit } from '../../src/jobs/training/fit.js';
import type { TrainTask } from '../../src/jobs/training/task.js';
import type { DataSource } from '../../src/data/shards.js';
import { deferred } from '../../src/runtime/sync.js';
import type { SimulatedDriver, Simulation } from './simulation.js';

/** One training job, through any number of drivers. Its outcome is that of the latest. */
export class Training {
  private readonly outcome = deferred<Summary>();
  readonly summary = this.outcome.promise;

  constructor(
    private readonly simulation: Simulation,
    private readonly data: DataSource[],
    private readonly options: TrainOptions,
    public current: SimulatedDriver = simulation.addDriver(),
  ) {
    this.follow(train(this.current.cluster, data, { ...options, store: simulation.store.name }));
  }

  /** Has a new driver finish the job. The public `resume` cannot be given data that is in memory. */
  resume(): void {
    const { simulation, data } = this;
    this.current = simulation.addDriver();
    const { checkpointEvery } = this.options;
    const work = (session: Session<unknown>) => fit(session as Session<TrainTask>, { data }, undefined);
    this.follow(runSavedJob(this.current.cluster, simulation.store.name, { checkpointEvery }, work));
  }

  private follow(run: Promise<{ summary: Summary }>): void {
    const driver = this.current;
    run.then(
      ({ summary }) => driver === this.current && this.outcome.resolve(summary),
      (error: unknown) => driver === this.current && this.outcome.reject(error),
    );
  }
}
