import { sum } from '../kernels/arrays.js';
import { groupNamed, positionOf } from './group.js';

const SLOTS = 4096;

/** Consecutive slots and their host, or null for a host that is gone. */
export type SlotRun = [host: string | null, slots: number];

/** Which host runs which actor. Actors lie along a line of slots, and hosts own runs of them. */
export class Placement {
  readonly hosts: ReadonlySet<string>;
  private readonly groups = new Map<string, (string | null)[]>();

  private constructor(private readonly slots: (string | null)[]) {
    this.hosts = new Set(slots.filter((host) => host !== null));
  }

  static readonly empty = new Placement(new Array<null>(SLOTS).fill(null));

  static fromRuns(runs: SlotRun[]): Placement {
    if (runs.reduce((sum, [, slots]) => sum + slots, 0) !== SLOTS)
      throw new RangeError('a placement has holes');
    const slots = new Array<string | null>(SLOTS);
    let at = 0;
    for (const [host, count] of runs) slots.fill(host, at, (at += count));
    return new Placement(slots);
  }

  toRuns(): SlotRun[] {
    const runs: SlotRun[] = [];
    for (const host of this.slots) {
      const last = runs.at(-1);
      if (last?.[0] === host) last[1]++;
      else runs.push([host, 1]);
    }
    return runs;
  }

  readonly hostsOf = (name: string): readonly (string | null)[] => {
    let hosts = this.groups.get(name);
    if (!hosts) {
      const group = groupNamed(name);
      hosts = Array.from(
        { length: group.size },
        (_, index) => this.slots[Math.floor(positionOf(group, index) * SLOTS)],
      );
      this.groups.set(name, hosts);
    }
    return hosts;
  };

  hostOf(group: string, index: number): string | null {
    return this.hostsOf(group)[index];
  }

  actorsOn(host: string, group: string): number[] {
    return this.hostsOf(group).flatMap((each, index) => (each === host ? index : []));
  }

  /** Each host gets its share, and at least one slot. As few slots move as possible. */
  sharedAmong(shares: ReadonlyMap<string, number>): Placement {
    const [hosts, total] = [[...shares.keys()], sum([...shares.values()])];
    const room = new Map<string, number>();
    let [before, start] = [0, 0];
    for (const [host, share] of shares) {
      const end = room.size + 1 + Math.round((Math.max(0, SLOTS - hosts.length) * (before += share)) / total);
      room.set(host, end - start);
      start = end;
    }
    const claim = (host: string | null) => {
      const left = host === null ? 0 : (room.get(host) ?? 0);
      if (host !== null && left > 0) room.set(host, left - 1);
      return left > 0;
    };
    const slots = this.slots.map((host) => (claim(host) ? host : null));
    let taker = 0;
    for (let slot = 0; slot < SLOTS && hosts.length > 0; slot++) {
      if (slots[slot] !== null) continue;
      while (!claim(hosts[taker])) taker++;
      slots[slot] = hosts[taker];
    }
    return new Placement(slots);
  }

  /** The same, with the slots of the other hosts left empty. */
  keeping(wanted: (host: string) => boolean): Placement {
    return new Placement(this.slots.map((host) => (host !== null && wanted(host) ? host : null)));
  }
}
