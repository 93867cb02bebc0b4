import { hostname, totalmem } from 'node:os';
import { JobError, messageOf } from '../../errors.js';
import { notice as note, type Listener } from '../../events.js';
import { familyOf } from '../../kernels/index.js';
import { handlerFor, type ActorKind, type Message } from '../actor.js';
import { allOrNone } from '../buffers.js';
import type { Bus } from '../bus/bus.js';
import { every, type Cancel, type Clock } from '../clock.js';
import { groupNamed } from '../group.js';
import { StaleError } from '../faults.js';
import {
  Cancellation,
  checked,
  HEARTBEAT_MS,
  HostRequest,
  PROTOCOL,
  Refusal,
  Restore,
  Heartbeat,
  type AnyNotice,
  type Presence,
  type Step,
  type StepReply,
} from '../protocol.js';
import { deferred } from '../sync.js';
import { DataRoots, type ANYWHERE } from './data-roots.js';
import { HostedJob } from './hosted-job.js';
import { Memory } from './memory.js';
import type { Pool } from './pool.js';
import { Scheduler } from './scheduler.js';
import type { Services } from './services.js';
import { SpillFile, type Spill } from './spill.js';
import { Stalls } from './stalls.js';

/** A job whose driver has been silent this long, or for its own timeout, is dropped. If it comes back, it sends all again. */
const ORPHANED_AFTER_MS = 30_000;
/** How long new jobs are warned off after something has kept the host from its work. */
const HINDERED_FOR_MS = 60_000;
/** How long a peer's request waits for the driver's step that it belongs to. */
const CATCH_UP_MS = 3000;

export interface HostOptions {
  bus: Bus;
  clock: Clock;
  kinds: ActorKind[];
  pool: Pool;
  kernels: string;
  modulesHash?: string;
  budgetBytes?: number;
  spill?: Spill;
  dataRoots?: string[] | typeof ANYWHERE;
  openStream?: Services['openStream'];
  /** The processor time that the process has used. With it, the host reports its stalls as busy time. */
  cpuMs?: () => number;
  /** Hears of the jobs that come and go, and of what goes wrong. */
  emit?: Listener;
}

/** Three fifths of the memory that this process may use. */
export const defaultBudgetBytes = () =>
  Math.floor(0.6 * Math.min(totalmem(), process.constrainedMemory() || Infinity));

/** Runs the actors of any number of jobs. */
export class Host {
  private readonly services: Services;
  private readonly jobs = new Map<string, HostedJob>();
  /** Each is called whenever a job advances or ends. */
  private readonly watchers = new Set<() => void>();
  private readonly stopHeartbeat: Cancel;
  private readonly stalls?: Stalls;
  private leaving = false;
  private hindrance?: { cause: string; untilMs: number };

  constructor(private readonly options: HostOptions) {
    const { bus, clock, kinds, pool, openStream } = options;
    const memory = new Memory(
      options.budgetBytes ?? defaultBudgetBytes(),
      options.spill ?? new SpillFile(),
      (error) => this.stepAside(error),
    );
    const scheduler = new Scheduler(pool.threads, memory, clock);
    const dataRoots = new DataRoots(options.dataRoots ?? [], (text) => options.emit?.(note(text)));
    this.services = { bus, clock, kinds, pool, memory, scheduler, dataRoots, openStream };
    if (options.cpuMs) this.stalls = new Stalls(clock, options.cpuMs, () => scheduler.load.busyMs);
    bus.serve('host', async (message, foreign) =>
      this.handle(foreign ? this.check(message) : (message as HostRequest)),
    );
    bus.onNotice((notice) => this.hear(notice));
    this.stopHeartbeat = every(clock, HEARTBEAT_MS, () =>
      this.dropJobs((job) => (job.silenceMs += HEARTBEAT_MS) > Math.max(ORPHANED_AFTER_MS, job.timeoutMs)),
    );
    bus.notify(null, this.presence());
  }

  get heldBytes(): number {
    return this.services.memory.heldBytes;
  }

  /** Asks every driver to move its actors elsewhere, and waits until they have or the time is up. */
  async leave(graceMs: number): Promise<void> {
    this.leaving = true;
    this.services.bus.notify(null, this.presence());
    await this.until(() => this.jobs.size === 0, graceMs);
  }

  async close(): Promise<void> {
    this.stopHeartbeat();
    this.stalls?.stop();
    this.services.bus.notify(null, { type: 'farewell' });
    this.dropJobs(() => true);
    await this.services.pool.close();
    await this.services.memory.spill.close();
  }

  presence(): Presence {
    const { bus, clock, pool, memory, scheduler } = this.services;
    const lately = this.hindrance && clock.nowMs() < this.hindrance.untilMs ? this.hindrance.cause : null;
    const { heldBytes, spilledBytes, budgetBytes } = memory;
    const { load } = scheduler;
    return {
      type: 'presence',
      from: bus.id,
      machine: hostname(),
      pid: process.pid,
      threads: pool.threads,
      kernels: this.options.kernels,
      modules: this.options.modulesHash ?? '',
      leaving: this.leaving,
      hindrance: pool.isStuck ? `a job's function will not stop on ${hostname()}` : lately,
      memory: { heldBytes, spilledBytes, budgetBytes, residentBytes: process.memoryUsage.rss() },
      load: { ...load, busyMs: load.busyMs + (this.stalls?.totalMs ?? 0) },
      jobs: [...this.jobs].map(([id, job]) => ({
        id,
        name: job.name,
        driver: job.view.driver,
        actors: job.supervisor.actors.size,
        functionMs: pool.functionMs?.(job.view.signal) ?? 0,
      })),
    };
  }

  private hear(notice: AnyNotice): void {
    const { type, protocol, from } = notice;
    if (type === 'refusal')
      this.options.emit?.(note(`turned away by a job: ${checked(Refusal, notice).reason}`));
    if (type === 'cancellation' && protocol === PROTOCOL) {
      const { job: id } = checked(Cancellation, notice);
      this.dropJobs((job) => job.view.job === id);
    }
    if (type !== 'roll-call') return;
    if (protocol === PROTOCOL) {
      const { jobs, timeoutMs } = checked(Heartbeat, notice);
      for (const [id, job] of this.jobs) {
        if (jobs.some((each) => each.id === id))
          Object.assign(job, { silenceMs: 0, omissions: 0, timeoutMs });
        else if (job.view.driver === from) job.omissions++;
      }
      // A heartbeat may be overtaken by the first step of a job that it does not name yet, hence the second chance.
      this.dropJobs((job) => job.omissions > 1);
    }
    this.services.bus.notify(from, this.presence());
  }

  /** Drivers move their actors to other hosts, if they have any. */
  private stepAside({ message: cause }: Error): void {
    const { bus, clock } = this.services;
    const isNews = this.presence().hindrance === null;
    this.hindrance = { cause, untilMs: clock.nowMs() + HINDERED_FOR_MS };
    if (!isNews) return;
    this.options.emit?.(note(`stepping aside: ${cause}`));
    bus.notify(null, this.presence());
  }

  private async answer(job: HostedJob, step: Step): Promise<StepReply> {
    try {
      return await job.answer(step);
    } catch (error) {
      if (!(error instanceof StaleError))
        this.options.emit?.({ event: 'job-error', job: step.job, name: job.name, error: messageOf(error) });
      throw error;
    }
  }

  private check(message: unknown): HostRequest {
    const request = checked(HostRequest, message);
    const check = (group: string, each: Message) =>
      checked(
        each.type === 'restore' ? Restore : handlerFor(this.services.kinds, groupNamed(group), each).schema,
        each,
      );
    if (request.type === 'ask')
      for (const { address, message } of request.asks) check(address.group, message);
    if (request.type === 'step')
      for (const each of [...request.recipes, ...request.wants]) check(each.group, each.message);
    return request;
  }

  private async handle(request: HostRequest): Promise<unknown> {
    const known = this.jobs.get(request.job);
    switch (request.type) {
      case 'step':
        return this.answer(this.advance(request), request);
      case 'peek':
        return known ? known.peek(request.value, request.index) : null;
      case 'kill':
        return known?.kill(request.address) ?? false;
      case 'dismiss':
        this.dropJobs((job) => job === known && job.view.version <= request.version);
        return null;
    }
    const job = await this.caughtUp(request.job, request.version);
    if (request.type === 'save') return job.save(request.values);
    // The fence: a host that was given up for dead gets nothing, and its work goes nowhere.
    if (!job.view.isMember(request.host)) throw new StaleError(`host ${request.host} is not in the job`);
    const { resolver } = job;
    return allOrNone(
      request.type === 'ask'
        ? request.asks.map(async ({ address, message }) => resolver.answer(address, message))
        : request.indices.map(async (index) => resolver.part(request.value, index).take()),
    );
  }

  private advance(step: Step): HostedJob {
    let job = this.jobs.get(step.job);
    if (!job) {
      if (!step.setup) throw new StaleError('the job is not known here');
      if (step.setup.kernelFamily !== familyOf(this.options.kernels)) {
        throw new JobError(`the ${this.options.kernels} kernels do not match the job's`);
      }
      this.jobs.set(step.job, (job = new HostedJob(this.services, step)));
      this.options.emit?.({ event: 'job-joined', job: step.job, name: step.setup.name });
    }
    job.silenceMs = job.omissions = 0;
    job.advance(step);
    for (const watcher of this.watchers) watcher();
    return job;
  }

  private async caughtUp(id: string, version: number): Promise<HostedJob> {
    const current = () => (this.jobs.get(id)?.view.version ?? -1) >= version;
    await this.until(current, CATCH_UP_MS);
    const job = this.jobs.get(id);
    if (!job || !current()) throw new StaleError(`step ${version} has not reached this host`);
    return job;
  }

  private async until(condition: () => boolean, timeoutMs: number): Promise<void> {
    if (condition()) return;
    const met = deferred();
    const watcher = () => condition() && met.resolve();
    const cancel = this.services.clock.after(timeoutMs, met.resolve);
    this.watchers.add(watcher);
    await met.promise;
    this.watchers.delete(watcher);
    cancel();
  }

  private dropJobs(unwanted: (job: HostedJob) => boolean): void {
    for (const [id, job] of this.jobs) {
      if (!unwanted(job)) continue;
      this.jobs.delete(id);
      job.close();
      this.options.emit?.({ event: 'job-left', job: id, name: job.name });
      for (const watcher of this.watchers) watcher();
    }
  }
}
