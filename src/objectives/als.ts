/**
 * Σ c (p − xᵤ·yᵢ)² + λ (Σ ‖x‖² + Σ ‖y‖²) over all pairs of a user and an item, divided by twice the number of pairs that
 * were seen. Those have p = 1 and a confidence c, and the rest p = 0 and c = 1.
 */
import type {
  GramOfRows,
  HoldLists,
  SolveFactors,
  SortByItem,
  SumGrams,
  TakeSolved,
} from '../../actors/ranking/als.js';
import type { ReadTotals, RowRange } from '../../actors/ranking/rows.js';
import type { PairsByUser } from '../data/pairs-by-user.js';
import { firstAtLeast, startsOf } from '../kernels/arrays.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { groupName } from '../runtime/group.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, shapeOf, type Layout } from '../vector/layout.js';
import { stackOf } from '../vector/stacks.js';
import { objectiveFrom, type SolverObjective } from './objective.js';
import type { Point } from './point.js';

/** Of conjugate gradients, for each row in a sweep. They start from the row's last factors. */
const STEPS = 3;

export interface AlsTerms {
  rank: number;
  confidence: number;
  /** λ */
  ridge: number;
  /** Actors for each side. */
  solvers: number;
}

/** Multiplications in a half-sweep. */
export const workOf = (rows: number, pairs: number, rank: number) =>
  (1 + STEPS) * rank * (rows * rank + 2 * pairs);

/** The users or the items. */
interface Side {
  span: RowRange;
  solvers: string;
  spans: RowRange[];
  lists: Value;
  work: number;
}

/** Cuts rows that have so many pairs each into ranges of equal work. */
function edgesOf(counts: Uint32Array, { rank, solvers }: AlsTerms): number[] {
  const work = startsOf(Float64Array.from(counts, (count) => workOf(1, count, rank)));
  return Array.from({ length: solvers + 1 }, (_, k) =>
    firstAtLeast(work, (work[counts.length] * k) / solvers),
  );
}

function sidesOf(job: Job, pairs: PairsByUser, itemCounts: Uint32Array, terms: AlsTerms): Side[] {
  const { spread, typicalWeight, starts } = pairs;
  const byUser = { pairs: spread, ...(typicalWeight > 0 && { typicalWeight }) };
  const firsts = [1, 1 + pairs.counts.length];
  return [pairs.counts, itemCounts].map((counts, side) => {
    const [edges, first] = [edgesOf(counts, terms), firsts[side]];
    const sorted = () => job.define<SortByItem>(spread.group, { type: 'sort-by-item', ...byUser, edges });
    const from = side
      ? ({ side: 'items', shards: spread.group, sorted: sorted() } as const)
      : ({ side: 'users', ...byUser, firstPairs: edges.map((user) => starts[user]) } as const);
    const solvers = groupName('block', from.side, terms.solvers);
    const message = { type: 'hold-lists', edges, firstOther: firsts[1 - side], from } as const;
    return {
      span: [first, first + counts.length],
      solvers,
      spans: edges.slice(1).map((beyond, k) => [first + edges[k], first + beyond]),
      lists: job.persist(job.define<HoldLists>(solvers, message)),
      work: workOf(counts.length, pairs.size, terms.rank) / terms.solvers,
    };
  });
}

/** A point's `gradient` has, for each row, the norm of its gradient as its half-sweep began. */
export function alsObjective(job: Job, pairs: PairsByUser, itemCounts: Uint32Array, terms: AlsTerms) {
  const { rank, ridge, confidence } = terms;
  const sides = sidesOf(job, pairs, itemCounts, terms);
  let passes = 0;

  function halfSweep(x: DistVec, side: number, steps: number) {
    const [{ solvers, spans, lists, work }, { span: otherSide }] = [sides[side], sides[1 - side]];
    const [stack, blocks] = [stackOf(x), blocksOf(x.layout)];
    const grams = job.define<GramOfRows>(blocks, { type: 'gram-of-rows', stack, span: otherSide });
    const shared = job.define<SumGrams>(groupName('block', 'gram', 1), {
      type: 'sum-grams',
      grams,
      blocks: stack.blocks,
      rank,
      ridge,
    });
    const solved = job.define<SolveFactors>(solvers, {
      type: 'solve-factors',
      ...{ stack, spans, otherSide, lists, shared, confidence, steps, work },
    });
    const take = (run: 'factors' | 'norms', layout: Layout, rest: Value | null) => {
      const message = {
        type: 'take-solved',
        shape: shapeOf(layout),
        rest,
        solvers,
        spans,
        solved,
        run,
      } as const;
      return DistVec.of(job, layout, job.define<TakeSolved>(blocks, message));
    };
    passes += 1 + steps;
    return {
      x: steps > 0 ? take('factors', x.layout, stack.vector).persist() : x,
      norms: take('norms', { ...x.layout, stride: 1, precision: 'f64' }, null).persist(),
      totals: job.fold<ReadTotals>(solvers, { type: 'read-totals', value: solved }),
    };
  }

  /** The users' half and then the items', each in a step of its own so that the first one's inputs can go. */
  async function sweep(from: DistVec, steps: number): Promise<Point> {
    const users = halfSweep(from, 0, steps);
    await users.totals;
    const { x, norms, totals } = halfSweep(users.x, 1, steps);
    const gradient = norms.plus(users.norms).dividedBy(pairs.size).persist();
    const [total] = await totals;
    return { x, value: total / 2 / pairs.size, gradient, cache: null };
  }

  const objective: SolverObjective = {
    ...objectiveFrom(
      (x) => sweep(x, 0),
      () => 0,
    ),
    sweep: ({ x }) => sweep(x, STEPS),
  };
  return { objective, passes: () => passes };
}
