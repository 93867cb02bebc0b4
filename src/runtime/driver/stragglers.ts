import type { Presence } from '../protocol.js';

const SUSPECT_FOR_MS = 1500;
const SLOWER_BY = 3;
const FIRST_BENCH_MS = 120_000;

type Load = Presence['load'];

interface Record {
  last: Load;
  /** Decaying sums, whose ratio is the recent speed of one of the host's threads. */
  effort: number;
  busyMs: number;
  /** Its load when the others began to wait for it. */
  suspectFrom?: Load;
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * A straggler is a host that the others keep waiting for, and that gets through work far more slowly than they do.
 * One that merely has more work is not. A straggler sits out for a while, twice as long each time.
 */
export class Stragglers {
  private readonly records = new Map<string, Record>();
  private readonly bench = new Map<string, { untilMs: number; forMs: number }>();

  isBenched(host: string, nowMs: number): boolean {
    return nowMs < (this.bench.get(host)?.untilMs ?? -Infinity);
  }

  /** Takes the latest reports of the hosts at work, and returns one that it has newly benched. */
  review(hosts: Presence[], nowMs: number): Presence | undefined {
    const recent = new Map(hosts.map((host) => [host, this.update(host)]));
    for (const id of this.records.keys())
      if (!hosts.some((host) => host.from === id)) this.records.delete(id);
    if (hosts.length < 2) return undefined;

    for (const [host, { record, busyMs }] of recent) {
      const others = [...recent].filter(([other]) => other !== host).map(([, each]) => each);
      if (busyMs < 2 * median(others.map((other) => other.busyMs))) record.suspectFrom = undefined;
      else if (busyMs > 0) record.suspectFrom ??= host.load;
      if (!record.suspectFrom) continue;
      const suspectMs = host.load.busyMs - record.suspectFrom.busyMs;
      // Counting tasks that have only started gives a long task the benefit of the doubt.
      const speed = (host.load.started - record.suspectFrom.finished) / suspectMs / host.threads;
      const usual = median(others.map((other) => other.record.effort / (other.record.busyMs + 1)));
      if (suspectMs < SUSPECT_FOR_MS || speed * SLOWER_BY > usual) continue;
      const forMs = 2 * (this.bench.get(host.from)?.forMs ?? FIRST_BENCH_MS / 2);
      this.bench.set(host.from, { untilMs: nowMs + forMs, forMs });
      return host;
    }
    return undefined;
  }

  private update({ from, load, threads }: Presence): { record: Record; busyMs: number } {
    const record = this.records.get(from) ?? { last: load, effort: 0, busyMs: 0 };
    this.records.set(from, record);
    const busyMs = load.busyMs - record.last.busyMs;
    const decay = Math.exp(-busyMs / 1000);
    record.effort = record.effort * decay + (load.finished - record.last.finished) / threads;
    record.busyMs = record.busyMs * decay + busyMs;
    record.last = load;
    return { record, busyMs };
  }
}
