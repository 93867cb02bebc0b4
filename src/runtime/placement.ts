import { groupNamed, positionOf, rangeOf } from './group.js';

const SLOTS = 4096;

/** Consecutive slots and their host, or null for a host that is gone. */
export type Run = [host: string | null, slots: number];

/** Which host runs which actor. Actors lie along a line of slots, and hosts own runs of them. */
export class Placement {
  readonly hosts: ReadonlySet<string>;

  private constructor(private readonly slots: (string | null)[]) {
    this.hosts = new Set(slots.filter((host) => host !== null));
  }

  static readonly empty = new Placement(new Array<null>(SLOTS).fill(null));

  static fromRuns(runs: Run[]): Placement {
    if (runs.reduce((sum, [, slots]) => sum + slots, 0) !== SLOTS)
      throw new RangeError('a placement has holes');
    const slots = new Array<string | null>(SLOTS);
    let at = 0;
    for (const [host, count] of runs) slots.fill(host, at, (at += count));
    return new Placement(slots);
  }

  toRuns(): Run[] {
    const runs: Run[] = [];
    for (const host of this.slots) {
      const last = runs.at(-1);
      if (last?.[0] === host) last[1]++;
      else runs.push([host, 1]);
    }
    return runs;
  }

  hostOf(group: string, index: number): string | null {
    return this.slots[Math.floor(positionOf(groupNamed(group), index) * SLOTS)];
  }

  actorsOn(host: string, group: string): number[] {
    const found = [];
    for (let index = 0; index < groupNamed(group).size; index++) {
      if (this.hostOf(group, index) === host) found.push(index);
    }
    return found;
  }

  /** Equal shares for `hosts`, moving as few slots as possible. */
  sharedAmong(hosts: string[]): Placement {
    const room = new Map(
      hosts.map((host, i) => {
        const [start, end] = rangeOf(SLOTS, hosts.length, i);
        return [host, end - start];
      }),
    );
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
