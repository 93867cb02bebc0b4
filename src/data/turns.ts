import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import type { Arrangement } from './grid.js';
import type { Dealt } from './parsed.js';

/** Generated batches that would take more than this share of the hosts' memory take turns. It changes no bit. */
const KEPT_SHARE = 1 / 4;

export function isTooLargeToKeep(
  job: Job,
  { generator, rows, nonzeros = 0 }: Dealt,
  { grid: [, blocks], precision }: Arrangement,
): boolean {
  const bytes = nonzeros * (precision === 'f32' ? 8 : 12) + 4 * rows * blocks;
  return generator !== undefined && bytes > KEPT_SHARE * job.team.budgetBytes;
}

/** Keeps the values of one batch at a time. The others' are made again when their turn comes. */
export class Turns {
  private held: Value[] = [];

  constructor(private readonly job: Job) {}

  /** They are held past any scope, since a batch's turn may outlast an iteration. */
  giveTo(values: Value[]): void {
    for (const value of values) this.job.lineage.hold(value);
    for (const value of this.held) this.job.lineage.release(value);
    this.held = [...values];
  }
}
