import { setMaxListeners } from 'node:events';
import { JobError } from '../../errors.js';
import { notice, type Listener, type WorkerNews } from '../../events.js';
import { slowPathNotice } from '../../kernels/index.js';
import type { Bus } from '../bus/bus.js';
import type { Cancel, Clock } from '../clock.js';
import { StaleError } from '../faults.js';
import { Placement } from '../placement.js';
import { HEARTBEAT_MS, type Presence } from '../protocol.js';
import { deferred, unlessAborted } from '../sync.js';
import { Admission, type HostRequirements } from './admission.js';
import type { Membership } from './membership.js';
import { sharesOf } from './shares.js';
import { Stragglers } from './stragglers.js';

/** With only hosts that were turned away, a job waits this many heartbeats for others and then fails. */
const TIMEOUT_HEARTBEATS = 10;

/** Actors do not move for a smaller change in a host's share. */
const SHARE_SLACK = 0.1;

function newEpoch(): AbortController {
  const epoch = new AbortController();
  setMaxListeners(0, epoch.signal);
  return epoch;
}

/** The hosts that work on one job, and the placement of its actors on them. */
export class Team implements HostRequirements {
  placement = Placement.empty;
  kernels?: string;
  usesModules = false;
  modules?: string;
  earlierModules?: string;
  /** Whether a straggler's actors are given to other hosts. */
  speculates = true;
  /** Whether it has no host, or none that answers. */
  isWaiting = false;
  /** Hosts that were given up, whether or not they came back. */
  losses = 0;
  /** How often a host's work had to be started elsewhere without its help. */
  setbacks = 0;
  /** The hosts that were given up and have not come back, and their machines. */
  readonly dead = new Map<string, string>();
  largestSize = 0;
  /** The most memory that its hosts have had between them. */
  budgetBytes = 0;
  /** The least that any of them has had. */
  leastBudgetBytes = Infinity;
  /** About how much memory the job takes, as far as that is known. */
  private neededBytes = 0;
  private shares = new Map<string, number>();
  /** The placement of the last complete step. */
  private settled = Placement.empty;
  /** The placement from before there were suspects. One that comes back gets the actors whose values it has kept. */
  private home?: Placement;
  /** Hosts that may hold some of the job's state. */
  private readonly members = new Map<string, Presence>();
  private readonly suspects = new Set<string>();
  /** Members that something on their machine has kept from the job's work. */
  private readonly hindered = new Set<string>();
  private readonly admission: Admission;
  private readonly stragglers = new Stragglers();
  private epoch = newEpoch();
  private readonly stopWatching: Cancel;

  constructor(
    private readonly membership: Membership,
    private readonly bus: Bus,
    private readonly clock: Clock,
    private readonly emit: Listener,
    /** Called when actors should move without waiting for the next step. */
    private readonly hurry: () => void,
  ) {
    this.admission = new Admission(this, membership, bus, emit);
    this.stopWatching = membership.watch((heartbeat) => this.review(heartbeat));
  }

  /** Aborts when the placement is about to change. */
  get signal(): AbortSignal {
    return this.epoch.signal;
  }

  get isSettled(): boolean {
    return this.settled === this.placement && !this.signal.aborted;
  }

  /** The hosts at work in other processes. */
  get workers(): number {
    return [...this.placement.hosts].filter((host) => host !== this.bus.id).length;
  }

  /** Where values may still be copied from, during a handover. */
  get previous(): Placement | null {
    return this.settled === this.placement ? null : this.settled;
  }

  /** Whether only hosts that are hindered are left. */
  get isHindered(): boolean {
    const hosts = this.wantedHosts();
    return hosts.length > 0 && hosts.every((host) => this.isHinderedHost(host));
  }

  /** The job will take at least this much memory. */
  expect(bytes: number): void {
    this.neededBytes = Math.max(this.neededBytes, bytes);
  }

  /** Waits for at least one host, then shares the actors among those that there are. True if that moved any. */
  async arrange(signal: AbortSignal): Promise<boolean> {
    let hosts = this.wantedHosts();
    while (hosts.length === 0) {
      await this.waitForHosts(signal);
      hosts = this.wantedHosts();
    }
    const shares = sharesOf(hosts, this.neededBytes);
    const isNear = ([host, share]: [string, number]) =>
      Math.abs((this.shares.get(host) ?? NaN) / share - 1) < SHARE_SLACK;
    const same = shares.size === this.shares.size && [...shares].every(isNear);
    const before = this.home ?? this.placement;
    if (this.suspects.size === 0) this.home = undefined;
    if (same && !this.signal.aborted) return false;
    this.interrupt();
    this.epoch = newEpoch();
    for (const host of hosts) {
      if (!this.members.has(host.from) && host.from !== this.bus.id) this.report('worker-joined', host);
      this.members.set(host.from, host);
    }
    if (this.kernels === 'typescript' && this.largestSize === 0) this.emit(notice(slowPathNotice()));
    this.placement = before.sharedAmong((this.shares = shares));
    this.budgetBytes = Math.max(
      this.budgetBytes,
      hosts.reduce((sum, host) => sum + host.memory.budgetBytes, 0),
    );
    for (const { memory } of hosts)
      this.leastBudgetBytes = Math.min(this.leastBudgetBytes, memory.budgetBytes);
    this.largestSize = Math.max(this.largestSize, hosts.length);
    return true;
  }

  /** After a complete step. Returns the hosts that have handed everything over. */
  settle(): string[] {
    this.settled = this.placement;
    const { membership, placement } = this;
    // One that has just come back is about to be given its actors again.
    const isAway = (host: string) => this.suspects.has(host) || this.home?.hosts.has(host);
    const done = [...this.members.values()].filter(
      ({ from }) => !placement.hosts.has(from) && (!isAway(from) || membership.hosts.get(from)?.leaving),
    );
    for (const host of done) {
      this.members.delete(host.from);
      this.suspects.delete(host.from);
      if (membership.hosts.get(host.from)?.leaving) this.report('worker-left', host);
    }
    return done.map(({ from }) => from);
  }

  /** When the job ends, the suspects that it has done without are lost to it. */
  giveUpSuspects(): void {
    for (const host of this.members.values()) if (this.suspects.has(host.from)) this.lose(host);
  }

  /** Returns the hosts that were in the job. */
  close(): string[] {
    this.stopWatching();
    this.interrupt();
    return [...this.members.keys()];
  }

  private report(event: WorkerNews, { from: worker, pid, machine }: Presence): void {
    this.emit({ event, worker, pid, machine });
  }

  private interrupt(): void {
    this.epoch.abort(new StaleError('the placement has changed'));
  }

  /** Nothing more is asked of the host, not even copies. */
  private doWithout(host: string): void {
    if (!this.placement.hosts.has(host) && !this.settled.hosts.has(host)) return;
    this.settled = this.settled.keeping((other) => other !== host);
    this.setbacks++;
    this.interrupt();
  }

  private lose(host: Presence): void {
    this.members.delete(host.from);
    this.dead.set(host.from, host.machine);
    this.losses++;
    this.report('worker-lost', host);
    if (!this.suspects.delete(host.from)) this.doWithout(host.from);
    else if (this.suspects.size === 0) this.home = undefined;
  }

  private reviewMember(host: Presence): void {
    const { membership, suspects } = this;
    const { from } = host;
    const now = membership.hosts.get(from);
    if (!now) return this.lose(host);
    if (membership.isSuspect(from) && !suspects.has(from)) {
      suspects.add(from);
      this.home ??= this.placement;
      this.report('worker-late', host);
      this.doWithout(from);
    } else if (!membership.isSuspect(from) && suspects.delete(from)) {
      this.report('worker-back', host);
      // It has the values that the others are still working out again.
      if (this.previous) this.interrupt();
    }
    if (now.hindrance === null || this.hindered.has(from)) return;
    this.hindered.add(from);
    if (!this.isHindered) this.emit(notice(`worker ${from} steps aside: ${now.hindrance}`));
  }

  private review(heartbeat: boolean): void {
    const { membership } = this;
    for (const host of this.dead.keys()) if (membership.hosts.has(host)) this.dead.delete(host);
    for (const host of this.members.values()) this.reviewMember(host);
    const working = [...this.placement.hosts].flatMap((host) => membership.hosts.get(host) ?? []);
    // Speeds compare only over the same stretch of time.
    const allAnswered = working.every(({ from }) => membership.silenceMs(from) <= HEARTBEAT_MS);
    if (heartbeat && allAnswered && this.speculates && this.isSettled) {
      const slow = this.stragglers.review(working, this.clock.nowMs());
      if (slow) this.report('straggler', slow);
    }
    const wanted = new Set(this.wantedHosts().map(({ from }) => from));
    if (wanted.size > 0) this.setWaiting([...wanted].every((host) => membership.isLate(host)));
    const isUrgent = working.some(({ from }) => this.members.has(from) && !wanted.has(from));
    if (!isUrgent || this.signal.aborted) return;
    this.interrupt();
    this.hurry();
  }

  private setWaiting(isWaiting: boolean): void {
    if (isWaiting && !this.isWaiting) this.emit({ event: 'waiting' });
    this.isWaiting = isWaiting;
  }

  private isHinderedHost({ from, hindrance }: Presence): boolean {
    return hindrance !== null || this.hindered.has(from);
  }

  /** Hosts that are slow, hindered or leaving are used only if there are no others. */
  private wantedHosts(): Presence[] {
    const fit = this.admission.fitHosts();
    const staying = fit.filter((host) => !host.leaving);
    const sound = staying.filter((host) => !this.isHinderedHost(host));
    const quick = sound.filter(({ from }) => !this.stragglers.isBenched(from, this.clock.nowMs()));
    return (
      [quick, sound, staying].find((hosts) => hosts.length > 0) ??
      fit.filter(({ from }) => this.members.has(from))
    );
  }

  private async waitForHosts(signal: AbortSignal): Promise<void> {
    const found = deferred();
    let heartbeats = 0;
    const stop = this.membership.watch((heartbeat) => {
      if (this.wantedHosts().length > 0) return found.resolve();
      if (!heartbeat) return;
      if (++heartbeats >= 2) this.setWaiting(true);
      const { lastRefusal } = this.admission;
      const neverStarted = this.largestSize === 0 && heartbeats >= TIMEOUT_HEARTBEATS;
      if (neverStarted && lastRefusal)
        found.reject(new JobError(`no worker can take the job: ${lastRefusal}`));
    });
    // Heartbeats run in the background, and a job that waits is not finished.
    const stopKeepingAlive = this.clock.after(2 ** 31 - 1, found.resolve);
    try {
      await unlessAborted(found.promise, signal);
    } finally {
      stop();
      stopKeepingAlive();
    }
  }
}
