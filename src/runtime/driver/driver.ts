import { JobError } from '../../errors.js';
import type { Bus } from '../bus/bus.js';
import type { World } from '../clock.js';
import { StaleError } from '../faults.js';
import { TakenOverError } from '../store/lease.js';
import { Cancellation, checked, DriverRequest, PROTOCOL } from '../protocol.js';
import { Job, type JobOptions } from './job.js';
import { Membership } from './membership.js';

export class CancelledError extends JobError {}

/** The part of a node that runs jobs on whatever hosts its bus reaches. */
export class Driver {
  readonly membership: Membership;
  readonly jobs = new Map<string, Job>();

  constructor(
    readonly bus: Bus,
    readonly world: World,
    workerTimeoutMs?: number,
  ) {
    this.membership = new Membership(
      bus,
      world.clock,
      () => [...this.jobs.values()].map((job) => job.report()),
      workerTimeoutMs,
    );
    bus.onNotice((notice) => {
      if (notice.type !== 'cancellation' || notice.protocol !== PROTOCOL) return;
      const { job, takenOverIn } = checked(Cancellation, notice);
      this.jobs
        .get(job)
        ?.fail(
          takenOverIn === null
            ? new CancelledError('the job was cancelled')
            : new TakenOverError(takenOverIn),
        );
    });
    bus.serve('driver', async (message, foreign) => {
      const request = foreign ? checked(DriverRequest, message) : (message as DriverRequest);
      const job = this.jobs.get(request.job);
      if (!job) throw new StaleError('the job has ended');
      return job.serve(request);
    });
  }

  startJob(options: JobOptions): Job {
    const job: Job = new Job(this.bus, this.world, this.membership, options, () => this.jobs.delete(job.id));
    this.jobs.set(job.id, job);
    return job;
  }

  /** Fails the jobs that are still running. */
  stop(reason: Error): void {
    for (const job of this.jobs.values()) job.fail(reason);
    this.membership.close();
  }
}
