/** Finds the items that score highest. They are tried from the longest factors down, until none that is left could. */
import { firstAtLeast } from '../kernels/arrays.js';
import { rowIn, type StackArguments } from '../kernels/factors.js';
import type { Kernels, Reals } from '../kernels/kernels.js';
import type { Allocate } from '../kernels/typed-arrays.js';
import type { Ranking } from './sides.js';

const ITEMS_AT_ONCE = 256;
/** A bound is raised by this share of its terms, for their rounding. */
const SLACK = 1e-9;

export interface ItemIndex {
  order: Uint32Array;
  /** For each run of items in that order, the matrix whose columns are [intercept + bias, 1, factors]. */
  columns: Float64Array;
  /** For each run, the largest bias and the longest factors from there on. */
  biases: Float64Array;
  norms: Float64Array;
}

export function normOfFactors(row: Reals): number {
  let squares = 0;
  for (let k = 1; k < row.length; k++) squares += row[k] * row[k];
  return Math.sqrt(squares);
}

export function indexItems(
  stack: StackArguments,
  { firstItem, items }: Ranking,
  allocate: Allocate,
): ItemIndex {
  const [stride, [intercept], runs] = [stack[2], rowIn(stack, 0), Math.ceil(items / ITEMS_AT_ONCE)];
  const lengths = new Float64Array(items).map((_, item) => normOfFactors(rowIn(stack, firstItem + item)));
  const order = new Uint32Array(items)
    .map((_, item) => item)
    .sort((a, b) => lengths[b] - lengths[a] || a - b);
  const columns = allocate(Float64Array, (stride + 1) * items);
  const [biases, norms] = [new Float64Array(runs), new Float64Array(runs)];
  for (let run = runs - 1, largest = -Infinity; run >= 0; run--) {
    const first = run * ITEMS_AT_ONCE;
    const count = Math.min(ITEMS_AT_ONCE, items - first);
    for (let j = 0, at = first * (stride + 1); j < count; j++, at++) {
      const row = rowIn(stack, firstItem + order[first + j]);
      largest = Math.max(largest, (columns[at] = intercept + row[0]));
      columns[at + count] = 1;
      for (let k = 1; k < stride; k++) columns[at + (k + 1) * count] = row[k];
    }
    [biases[run], norms[run]] = [largest, lengths[order[first]]];
  }
  return { order, columns, biases, norms };
}

/** Highest first, and the earlier item first in a tie. */
export interface Best {
  items: number[];
  scores: number[];
}

/** Keeps the best of the items that it is offered, but for those in `had`, which ascend, and those that are not allowed. */
export class Shortlist {
  /** No item below this can still get in. */
  bar = -Infinity;
  private itemAtBar = Infinity;
  private entries: { item: number; score: number }[] = [];

  constructor(
    private readonly top: number,
    private readonly had: Uint32Array,
    private readonly isAllowed: Uint8Array | null,
  ) {}

  offer(item: number, score: number): void {
    if (score < this.bar || (score === this.bar && item > this.itemAtBar) || this.isAllowed?.[item] === 0)
      return;
    if (this.had[firstAtLeast(this.had, item)] === item) return;
    if (this.entries.push({ item, score }) >= 2 * this.top) this.trim();
  }

  trim(): void {
    const { entries, top } = this;
    if (entries.length === top && this.bar > -Infinity) return;
    this.entries = entries.sort((a, b) => b.score - a.score || a.item - b.item).slice(0, top);
    if (entries.length >= top) ({ score: this.bar, item: this.itemAtBar } = entries[top - 1]);
  }

  get best(): Best {
    this.trim();
    return { items: this.entries.map(({ item }) => item), scores: this.entries.map(({ score }) => score) };
  }
}

/** Offers each user's list every item that could get in. A user is a bias and then factors. */
export function offerItems(
  { order, columns, biases, norms }: ItemIndex,
  users: Reals[],
  lists: Shortlist[],
  { kernels, allocate }: { kernels: Kernels; allocate: Allocate },
): void {
  const stride = columns.length / order.length - 1;
  const [rows, scores] = [stride, ITEMS_AT_ONCE].map((width) => allocate(Float64Array, users.length * width));
  const starts = new Uint32Array(users.length + 1).map((_, row) => row * stride);
  const lengths = users.map(normOfFactors);
  const active = users.map((user, k) => (rows.set(user, k * stride), k));
  for (let run = 0; run < norms.length; run++) {
    for (let row = active.length - 1; row >= 0; row--) {
      const [k, bias] = [active[row], rows[row * stride]];
      const reach = lengths[k] * norms[run];
      const slack = SLACK * (Math.abs(bias) + Math.abs(biases[run]) + reach);
      if (bias + biases[run] + reach + slack >= lists[k].bar) continue;
      active[row] = active[active.length - 1];
      rows.set(users[active.pop() as number], row * stride);
    }
    if (active.length === 0) return;
    const first = run * ITEMS_AT_ONCE;
    const count = Math.min(ITEMS_AT_ONCE, order.length - first);
    kernels.multiply(
      starts.subarray(0, active.length + 1),
      null,
      rows.subarray(0, active.length * stride),
      stride + 1,
      columns.subarray(first * (stride + 1), (first + count) * (stride + 1)),
      count,
      scores.subarray(0, active.length * count),
    );
    active.forEach((k, row) => offerRun(lists[k], scores, row * count, order, first, count));
  }
}

function offerRun(
  list: Shortlist,
  scores: Float64Array,
  at: number,
  order: Uint32Array,
  first: number,
  count: number,
) {
  for (let j = 0, { bar } = list; j < count; j++) {
    if (scores[at + j] < bar) continue;
    list.offer(order[first + j], scores[at + j]);
    ({ bar } = list);
  }
}
