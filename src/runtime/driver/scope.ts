import { AsyncLocalStorage } from 'node:async_hooks';
import type { Value } from './lineage.js';

/** What a scope needs of its job. */
interface ScopedJob {
  readonly isShared: boolean;
  persist(value: Value): Value;
  unpersist(value: Value): void;
  syncSoon(): void;
}

/** It slows every promise of the process once it is used, so a job that has one user does without it. */
const current = new AsyncLocalStorage<Scope>();
const onlyScopes = new WeakMap<ScopedJob, Scope>();

/** Collects what a piece of work persists, to unpersist it later. */
export class Scope {
  readonly values = new Set<Value>();
  /** Work that goes on after the end persists nothing. */
  hasEnded = false;

  constructor(private readonly job: ScopedJob) {}

  /** The scope of the code that is running. */
  static of(job: ScopedJob): Scope | undefined {
    const scope = job.isShared ? current.getStore() : onlyScopes.get(job);
    return scope?.job === job ? scope : undefined;
  }

  /** The scope follows the work through its awaits. */
  run<T>(work: () => T): T {
    if (this.job.isShared) return current.run(this, work);
    onlyScopes.set(this.job, this);
    return work();
  }

  release(): void {
    for (const value of this.values) this.job.unpersist(value);
  }

  /** Releases everything but `kept`, which passes to the scope around this one, if there is one. */
  end(kept?: Value): void {
    const { job } = this;
    this.hasEnded = true;
    onlyScopes.delete(job);
    this.release();
    if (kept) job.persist(kept);
    if (job.isShared) job.syncSoon();
  }
}
