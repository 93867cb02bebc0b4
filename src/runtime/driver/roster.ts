import type { Bus } from '../bus/bus.js';
import { every, type Cancel, type Clock } from '../clock.js';
import { checked, HEARTBEAT_MS, Presence, PROTOCOL, type AnyNotice } from '../protocol.js';

/** Counted in the driver's own heartbeats, so a driver that was itself frozen does not bury every host. */
const DEAD_AFTER_HEARTBEATS = 7;

/** The hosts that answer a driver's roll call. */
export class Roster {
  readonly hosts = new Map<string, Presence>();
  /** Hosts of other protocol versions, and their versions. */
  readonly strangers = new Map<string, number>();
  /** The roll calls that each host has yet to answer. */
  readonly silence = new Map<string, number>();
  /** The last words of the latest host to die, where they are known. */
  lastCause?: string;
  private readonly buried = new Set<string>();
  private readonly watchers = new Set<(heartbeat: boolean) => void>();
  private readonly stopHeartbeat: Cancel;

  constructor(
    private readonly bus: Bus,
    clock: Clock,
    private readonly jobs: () => string[],
  ) {
    bus.onNotice((notice) => this.hear(notice));
    this.stopHeartbeat = every(clock, HEARTBEAT_MS, () => this.heartbeat());
    this.callRoll();
  }

  /** Calls `watcher` on every heartbeat, and when a host comes, goes, or says that it is leaving. */
  watch(watcher: (heartbeat: boolean) => void): Cancel {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  /** For a host that is known to have ended, without waiting for its silence. */
  bury(host: string, cause?: string): void {
    this.buried.add(host);
    this.lastCause = cause ?? this.lastCause;
    if (this.hosts.delete(host)) this.changed(false);
  }

  close(): void {
    this.stopHeartbeat();
    this.watchers.clear();
  }

  private callRoll(): void {
    this.bus.notify(null, { type: 'roll-call', jobs: this.jobs() });
  }

  private heartbeat(): void {
    for (const [host, missed] of this.silence) {
      if (missed < DEAD_AFTER_HEARTBEATS) this.silence.set(host, missed + 1);
      else for (const table of [this.silence, this.hosts, this.strangers]) table.delete(host);
    }
    this.callRoll();
    this.changed(true);
  }

  private hear(notice: AnyNotice): void {
    if (notice.type !== 'presence' || this.buried.has(notice.from)) return;
    const known = this.hosts.get(notice.from);
    if (notice.protocol === PROTOCOL) this.hosts.set(notice.from, checked(Presence, notice));
    else this.strangers.set(notice.from, notice.protocol);
    this.silence.set(notice.from, 0);
    if (known?.leaving !== notice.leaving || !known) this.changed(false);
  }

  private changed(heartbeat: boolean): void {
    for (const watcher of [...this.watchers]) watcher(heartbeat);
  }
}
