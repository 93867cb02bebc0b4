/** Sums along a row or a column of cells follow the fixed tree. Each node is worked out by one of its own cells. */
import * as v from 'valibot';
import { Count, type Address, type Self, type PlacementView } from '../../src/runtime/actor.js';
import { groupNamed } from '../../src/runtime/group.js';
import { middleOf } from '../../src/runtime/tree.js';

export const Span = v.object({ from: Count, to: Count });
export type Span = v.InferOutput<typeof Span>;

export const halvesOf = ({ from, to }: Span): Span[] => [
  { from, to: middleOf(from, to) },
  { from: middleOf(from, to), to },
];

export const isLeaf = ({ from, to }: Span) => to - from === 1;

/** How a line lies over the hosts. */
interface Hosting {
  /** The largest subtrees that each lie on one host, in order. */
  subtrees: Span[];
  /** Those that are on the asker's. */
  local: Span[];
  /** The position of each host's first cell, and which of them is the asker's, or -1. */
  firsts: number[];
  rank: number;
}

const hostings = new WeakMap<object, Map<string, Hosting>>();

/** A row or a column of a group of cells. */
export class Line {
  private constructor(
    private readonly group: string,
    private readonly first: number,
    private readonly step: number,
    readonly length: number,
  ) {}

  static row(group: string, row: number): Line {
    const { columns } = groupNamed(group);
    return new Line(group, row * columns, 1, columns);
  }

  static column(group: string, column: number): Line {
    const { rows, columns } = groupNamed(group);
    return new Line(group, column, columns, rows);
  }

  get whole(): Span {
    return { from: 0, to: this.length };
  }

  cellAt(position: number): Address {
    return { group: this.group, index: this.first + position * this.step };
  }

  /** A cell on the asker's host if there is one, so that a host adds up all that it can before anything is sent. */
  delegate(asker: PlacementView, { from, to }: Span): Address {
    const local = this.hosting(asker).local.find((span) => span.to > from && span.from < to);
    return this.cellAt(Math.max(from, local?.from ?? from));
  }

  /** The subtrees that one task adds up for a span: its halves, or their halves where they are all on the asker's host. */
  termsOf(asker: PlacementView, span: Span): Span[] {
    const { local } = this.hosting(asker);
    return halvesOf(span).flatMap((half) =>
      !isLeaf(half) && local.some(({ from, to }) => from <= half.from && half.to <= to)
        ? halvesOf(half)
        : half,
    );
  }

  /** The largest subtrees that each lie on no more than so many hosts. */
  subtreesOn(asker: PlacementView, hosts: number, span = this.whole): Span[] {
    const { subtrees, firsts } = this.hosting(asker);
    if (hosts === 1) return subtrees;
    const others = firsts.filter((at) => at > span.from && at < span.to);
    return others.length < hosts
      ? [span]
      : halvesOf(span).flatMap((half) => this.subtreesOn(asker, hosts, half));
  }

  localPositions(asker: PlacementView): number[] {
    return this.hosting(asker).local.flatMap(({ from, to }) =>
      Array.from({ length: to - from }, (_, k) => from + k),
    );
  }

  hosting({ host, hostsOf }: PlacementView): Hosting {
    const [all, key] = [hostsOf(this.group), `${host} ${this.first} ${this.step} ${this.length}`];
    const known = hostings.get(all) ?? new Map<string, Hosting>();
    const found = known.get(key);
    if (found) return found;
    const hosts = Array.from({ length: this.length }, (_, position) => all[this.cellAt(position).index]);
    const split = (span: Span): Span[] =>
      hosts.slice(span.from, span.to).every((each) => each === hosts[span.from])
        ? [span]
        : halvesOf(span).flatMap(split);
    const subtrees = split(this.whole);
    const hosting = {
      subtrees,
      local: subtrees.filter(({ from }) => hosts[from] === host),
      firsts: [...new Set(hosts)].map((each) => hosts.indexOf(each)),
      rank: [...new Set(hosts)].indexOf(host),
    };
    hostings.set(all, known.set(key, hosting));
    return hosting;
  }
}

export const rowOf = ({ group, index }: Self) => Math.floor(index / group.columns);
export const columnOf = ({ group, index }: Self) => index % group.columns;
export const addressOf = ({ group, index }: Self): Address => ({ group: group.name, index });
