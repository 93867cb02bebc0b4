import { setMaxListeners } from 'node:events';
import { JobError } from '../../errors.js';
import { notice, type Listener } from '../../events.js';
import { familyOf, fastestOf, slowPathNotice } from '../../kernels/index.js';
import type { Bus } from '../bus/bus.js';
import type { Cancel, Clock } from '../clock.js';
import { Placement } from '../placement.js';
import { PROTOCOL, StaleError, type Presence } from '../protocol.js';
import { deferred, unlessAborted } from '../sync.js';
import type { Roster } from './roster.js';
import { Stragglers } from './stragglers.js';

/** With only hosts that were turned away, a job waits this many heartbeats for others and then fails. */
const PATIENCE_HEARTBEATS = 10;

function newEpoch(): AbortController {
  const epoch = new AbortController();
  setMaxListeners(0, epoch.signal);
  return epoch;
}

/** The hosts that work on one job, and the placement of its actors on them. */
export class Team {
  placement = Placement.empty;
  /** Every host's kernels must agree with these to the bit. Unless they are set, the best on offer are taken. */
  kernels?: string;
  /** Whether the job calls users' functions, so that its hosts must all have the same modules. */
  usesModules = false;
  /** Whether a straggler's actors are given to other hosts. */
  speculates = true;
  isWaiting = false;
  losses = 0;
  largestSize = 0;
  /** The most memory that its hosts have had between them. */
  budgetBytes = 0;
  /** The least that any of them has had. */
  leastBudgetBytes = Infinity;
  /** The placement of the last complete step. */
  private settled = Placement.empty;
  /** Hosts that may hold some of the job's state. */
  private readonly members = new Map<string, Presence>();
  private readonly refused = new Set<string>();
  private modules?: string;
  private lastRefusal?: string;
  private readonly stragglers = new Stragglers();
  private epoch = newEpoch();
  private readonly stopWatching: Cancel;

  constructor(
    private readonly roster: Roster,
    private readonly bus: Bus,
    private readonly clock: Clock,
    private readonly emit: Listener,
    /** Called when actors should move without waiting for the next step. */
    private readonly hurry: () => void,
  ) {
    this.stopWatching = roster.watch((heartbeat) => this.review(heartbeat));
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

  /** Waits for at least one host, then shares the actors among those that there are. True if that moved any. */
  async arrange(signal: AbortSignal): Promise<boolean> {
    let hosts = this.wantedHosts();
    while (hosts.length === 0) {
      await this.waitForHosts(signal);
      hosts = this.wantedHosts();
    }
    const same =
      hosts.length === this.placement.hosts.size && hosts.every(({ from }) => this.placement.hosts.has(from));
    if (same && !this.signal.aborted) return false;
    this.interrupt();
    this.epoch = newEpoch();
    for (const host of hosts) {
      if (!this.members.has(host.from) && host.from !== this.bus.id) {
        this.emit({ event: 'worker-joined', worker: host.from, pid: host.pid });
      }
      this.members.set(host.from, host);
    }
    if (this.kernels === 'typescript' && this.largestSize === 0) this.emit(notice(slowPathNotice()));
    this.placement = this.placement.sharedAmong(hosts.map(({ from }) => from));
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
    const done = [...this.members.values()].filter(({ from }) => !this.placement.hosts.has(from));
    for (const { from, pid } of done) {
      this.members.delete(from);
      if (this.roster.hosts.get(from)?.leaving) this.emit({ event: 'worker-left', worker: from, pid });
    }
    return done.map(({ from }) => from);
  }

  /** Returns the hosts that were in the job. */
  close(): string[] {
    this.stopWatching();
    this.interrupt();
    return [...this.members.keys()];
  }

  private interrupt(): void {
    this.epoch.abort(new StaleError('the placement has changed'));
  }

  private review(heartbeat: boolean): void {
    let urgent = false;
    for (const { from, pid } of this.members.values()) {
      if (this.roster.hosts.has(from)) continue;
      this.members.delete(from);
      this.settled = this.settled.keeping((host) => host !== from);
      this.losses++;
      this.emit({ event: 'worker-lost', worker: from, pid });
      this.interrupt();
    }
    if (heartbeat && this.speculates && this.isSettled) {
      const working = [...this.placement.hosts].flatMap((host) => this.roster.hosts.get(host) ?? []);
      const slow = this.stragglers.review(working, this.clock.nowMs());
      if (slow) this.emit({ event: 'straggler', worker: slow.from, pid: slow.pid });
    }
    const wanted = new Set(this.wantedHosts().map(({ from }) => from));
    for (const host of this.placement.hosts) urgent ||= this.members.has(host) && !wanted.has(host);
    if (!urgent || this.signal.aborted) return;
    this.interrupt();
    this.hurry();
  }

  /** Hosts that are leaving or slow are used only if there are no others. */
  private wantedHosts(): Presence[] {
    const fit = this.fitHosts();
    const staying = fit.filter((host) => !host.leaving);
    const quick = staying.filter(({ from }) => !this.stragglers.isBenched(from, this.clock.nowMs()));
    return (
      [quick, staying].find((hosts) => hosts.length > 0) ?? fit.filter(({ from }) => this.members.has(from))
    );
  }

  private fitHosts(): Presence[] {
    const hosts = [...this.roster.hosts.values()];
    for (const [host, protocol] of this.roster.strangers) {
      this.refuse(
        host,
        `it speaks protocol version ${protocol} and the job version ${PROTOCOL}; run one release everywhere`,
      );
    }
    const modules = this.usesModules
      ? (this.modules ??= hosts.find((host) => host.modules)?.modules)
      : undefined;
    const able = hosts.filter((host) => host.modules === (modules ?? host.modules));
    const kernels = (this.kernels ??= fastestOf(able.map((host) => host.kernels)));
    return hosts.filter((host) => {
      if (!able.includes(host)) {
        this.refuse(host.from, "it has not loaded the same modules as the job's other workers");
      } else if (familyOf(host.kernels) !== familyOf(kernels ?? '')) {
        this.refuse(
          host.from,
          `its ${host.kernels} kernels would not give the same bits as the job's ${kernels} kernels`,
        );
      }
      return !this.refused.has(host.from);
    });
  }

  private refuse(host: string, reason: string): void {
    if (this.refused.has(host)) return;
    this.refused.add(host);
    this.lastRefusal = `worker ${host} was turned away: ${reason}`;
    this.emit(notice(this.lastRefusal));
    this.bus.notify(host, { type: 'refusal', reason });
  }

  private async waitForHosts(signal: AbortSignal): Promise<void> {
    const found = deferred();
    let heartbeats = 0;
    const stop = this.roster.watch((heartbeat) => {
      if (this.wantedHosts().length > 0) return found.resolve();
      if (!heartbeat) return;
      if (++heartbeats === 2) this.emit({ event: 'waiting' });
      this.isWaiting = heartbeats >= 2;
      const neverStarted = this.largestSize === 0 && heartbeats >= PATIENCE_HEARTBEATS;
      if (neverStarted && this.lastRefusal)
        found.reject(new JobError(`no worker can take the job: ${this.lastRefusal}`));
    });
    // Heartbeats run in the background, and a job that waits is not finished.
    const stopKeepingAlive = this.clock.after(2 ** 31 - 1, found.resolve);
    try {
      await unlessAborted(found.promise, signal);
    } finally {
      this.isWaiting = false;
      stop();
      stopKeepingAlive();
    }
  }
}
