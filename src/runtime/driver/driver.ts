import type { Bus } from '../bus/bus.js';
import type { World } from '../clock.js';
import { checked, DriverRequest, StaleError } from '../protocol.js';
import { Job, type JobOptions } from './job.js';
import { Roster } from './roster.js';

/** The part of a node that runs jobs on whatever hosts its bus reaches. */
export class Driver {
  readonly roster: Roster;
  readonly jobs = new Map<string, Job>();

  constructor(
    readonly bus: Bus,
    readonly world: World,
  ) {
    this.roster = new Roster(bus, world.clock, () => [...this.jobs.keys()]);
    bus.serve('driver', async (message, foreign) => {
      const request = foreign ? checked(DriverRequest, message) : (message as DriverRequest);
      const job = this.jobs.get(request.job);
      if (!job) throw new StaleError('the job has ended');
      return job.serve(request);
    });
  }

  startJob(options: JobOptions): Job {
    const job: Job = new Job(this.bus, this.world, this.roster, options, () => this.jobs.delete(job.id));
    this.jobs.set(job.id, job);
    return job;
  }

  /** Fails the jobs that are still running. */
  stop(reason: Error): void {
    for (const job of this.jobs.values()) job.fail(reason);
    this.roster.close();
  }
}
