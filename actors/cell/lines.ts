/** Sums along a row or a column of cells follow the fixed tree. Each node is worked out by one of its own cells. */
import type { Address, Self, Surroundings } from '../../src/runtime/actor.js';
import { groupNamed } from '../../src/runtime/group.js';
import { middleOf } from '../../src/runtime/tree.js';

export interface Span {
  from: number;
  to: number;
}

export const halvesOf = ({ from, to }: Span): Span[] => [
  { from, to: middleOf(from, to) },
  { from: middleOf(from, to), to },
];

export const isLeaf = ({ from, to }: Span) => to - from === 1;

/** A row or a column of a group of cells. */
export class Line {
  private constructor(
    readonly length: number,
    readonly cellAt: (position: number) => Address,
  ) {}

  static row(group: string, row: number): Line {
    const { columns } = groupNamed(group);
    return new Line(columns, (column) => ({ group, index: row * columns + column }));
  }

  static column(group: string, column: number): Line {
    const { rows, columns } = groupNamed(group);
    return new Line(rows, (row) => ({ group, index: row * columns + column }));
  }

  get whole(): Span {
    return { from: 0, to: this.length };
  }

  /** A cell on the asker's host if there is one, so that a host adds up all that it can before anything is sent. */
  delegate(asker: Surroundings, { from, to }: Span): Address {
    for (let at = from; at < to; at++) if (asker.isLocal(this.cellAt(at))) return this.cellAt(at);
    return this.cellAt(from);
  }

  localPositions(asker: Surroundings): number[] {
    const found = [];
    for (let at = 0; at < this.length; at++) if (asker.isLocal(this.cellAt(at))) found.push(at);
    return found;
  }
}

export const rowOf = ({ group, index }: Self) => Math.floor(index / group.columns);
export const columnOf = ({ group, index }: Self) => index % group.columns;
