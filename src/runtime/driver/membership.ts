import type { Bus } from '../bus/bus.js';
import { every, type Cancel, type Clock } from '../clock.js';
import {
  checked,
  Farewell,
  HEARTBEAT_MS,
  Presence,
  PROTOCOL,
  type AnyNotice,
  type JobReport,
} from '../protocol.js';
import { AdaptiveTimeout } from './adaptive-timeout.js';

/** After a silence of all, the others have this long to follow the first that answers. */
const GRACE_MS = 1000;

/** Counted in the driver's own heartbeats, so a driver that was itself frozen blames nobody. */
interface Silence {
  ms: number;
  /** The part of it in which some other host answered. When all fall silent, the fault is likely ours or the server's. */
  aloneMs: number;
  isSuspect: boolean;
}

/**
 * The hosts that answer a driver's heartbeat. Silence is not death: a host that is late while others answer is a suspect,
 * and it is lost only after the timeout.
 */
export class Membership {
  /** Suspects too. */
  readonly hosts = new Map<string, Presence>();
  /** Hosts of other protocol versions, and their versions. */
  readonly strangers = new Map<string, number>();
  readonly timeouts: AdaptiveTimeout;
  /** The last words of the latest host to die, where they are known. */
  lastCause?: string;
  private readonly silences = new Map<string, Silence>();
  private readonly buried = new Set<string>();
  private readonly watchers = new Set<(heartbeat: boolean) => void>();
  private readonly stopHeartbeat: Cancel;

  constructor(
    private readonly bus: Bus,
    clock: Clock,
    private readonly jobs: () => JobReport[],
    timeoutMs?: number,
  ) {
    this.timeouts = new AdaptiveTimeout(timeoutMs);
    bus.onNotice((notice) => this.hear(notice));
    this.stopHeartbeat = every(clock, HEARTBEAT_MS, () => this.heartbeat());
    this.callRoll();
  }

  /** Calls `watcher` on every heartbeat, and when a host comes, goes, or changes its state. */
  watch(watcher: (heartbeat: boolean) => void): Cancel {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  /** For how long a host has not answered. */
  silenceMs(host: string): number {
    return this.silences.get(host)?.ms ?? Infinity;
  }

  /** Whether it has been silent for longer than usual, be it alone or not. */
  isLate(host: string): boolean {
    return this.silenceMs(host) > this.timeouts.lateMs;
  }

  isSuspect(host: string): boolean {
    return this.silences.get(host)?.isSuspect ?? false;
  }

  /** For a host that is known to have ended, without waiting for its silence. */
  markDead(host: string, cause?: string): void {
    this.buried.add(host);
    this.lastCause = cause ?? this.lastCause;
    this.silences.delete(host);
    if (this.hosts.delete(host)) this.changed(false);
  }

  close(): void {
    this.stopHeartbeat();
    this.watchers.clear();
  }

  private callRoll(): void {
    this.bus.notify(null, { type: 'roll-call', jobs: this.jobs(), timeoutMs: this.timeouts.timeoutMs });
  }

  private heartbeat(): void {
    const { timeouts } = this;
    const someAnswered = [...this.hosts.keys()].some((host) => this.silenceMs(host) === 0);
    for (const [host, silence] of this.silences) {
      if (silence.ms > 0 && (someAnswered || this.strangers.has(host))) silence.aloneMs += HEARTBEAT_MS;
      silence.ms += HEARTBEAT_MS;
      silence.isSuspect ||= this.isLate(host) && silence.aloneMs >= GRACE_MS;
      if (silence.aloneMs < timeouts.timeoutMs) continue;
      for (const table of [this.silences, this.hosts, this.strangers]) table.delete(host);
    }
    timeouts.forget(HEARTBEAT_MS);
    this.callRoll();
    this.changed(true);
  }

  private hear(notice: AnyNotice): void {
    const { type, from, protocol } = notice;
    if (type === 'farewell' && protocol === PROTOCOL) return this.markDead(checked(Farewell, notice).from);
    if (type !== 'presence' || this.buried.has(from)) return;
    const [known, silence] = [this.hosts.get(from), this.silences.get(from)];
    if (protocol === PROTOCOL) this.hosts.set(from, checked(Presence, notice));
    else this.strangers.set(from, protocol);
    if (known && silence) this.timeouts.learn(silence.ms);
    this.silences.set(from, { ms: 0, aloneMs: 0, isSuspect: false });
    const isNews = known?.leaving !== notice.leaving || known?.hindrance !== notice.hindrance;
    if (isNews || !known || silence?.isSuspect) this.changed(false);
  }

  private changed(heartbeat: boolean): void {
    for (const watcher of [...this.watchers]) watcher(heartbeat);
  }
}
