import { JobError } from '../errors.js';
import type { Listener } from '../events.js';
import type { Driver } from '../runtime/driver/driver.js';
import type { Job } from '../runtime/driver/job.js';
import { layoutFor, VectorSpace, type VectorOptions } from '../vector/space.js';
import { temporaryStore, type Stores } from './stores.js';

/** @internal */
export interface ClusterParts {
  driver: Driver;
  stores: Stores;
  emit: Listener;
  /** Stops whatever was started for the cluster. */
  shutDown(): Promise<void>;
}

/** A driver's connection to its hosts. Any number of jobs may run on it at once. */
export class Cluster {
  readonly #parts: ClusterParts;
  #vectorJob?: Job;
  #ended?: Error;
  #closing?: Promise<void>;

  /** @internal */
  constructor(parts: ClusterParts) {
    this.#parts = parts;
  }

  /** @internal */
  get parts(): ClusterParts {
    if (this.#ended) throw this.#ended;
    return this.#parts;
  }

  /** The space of vectors with `length` rows. */
  vector(length: number, options: VectorOptions = {}): VectorSpace {
    const { driver, emit } = this.parts;
    this.#vectorJob ??= driver.startJob({ name: 'vectors', store: temporaryStore(driver.world), emit });
    this.#vectorJob.team.usesModules = true;
    this.#vectorJob.isShared = true;
    return new VectorSpace(this.#vectorJob, layoutFor(length, options));
  }

  /** Ends the jobs that are still running, and every thread and process that the cluster started. */
  close(): Promise<void> {
    this.fail(new JobError('the cluster is closed'));
    return (this.#closing ??= (async () => {
      try {
        await this.#vectorJob?.close(true);
      } finally {
        await this.#parts.shutDown();
      }
    })());
  }

  /** @internal */
  fail(reason: Error): void {
    this.#ended ??= reason;
    this.#parts.driver.stop(this.#ended);
  }
}
