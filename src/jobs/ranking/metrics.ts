/** How well a model's lists match other pairs of its users. */
import type { JudgeLists } from '../../../actors/ranking/best-items.js';
import type { PairsByUser } from '../../data/pairs-by-user.js';
import { FOLDS } from '../../runtime/tree.js';
import { inQueries, itemsOf, type Ranker } from './queries.js';

const USUAL_LENGTH = 10;
const FIGURES = ['precision', 'recall', 'ndcg'] as const;

/** Means over the `users` that the model has and the pairs have too. */
export interface RankingMetrics {
  users: number;
  precisionAt10: number;
  recallAt10: number;
  ndcgAt10: number;
}

/** The same for the other lengths that were asked for. */
export type AtLengths = Partial<Record<`${(typeof FIGURES)[number]}At${number}`, number>>;

export async function rankingMetrics(
  ranker: Ranker,
  held: PairsByUser,
  more: number[],
): Promise<RankingMetrics> {
  const lengths = [...new Set([USUAL_LENGTH, ...more])].sort((a, b) => a - b);
  const askers = held.counts.map((_, user) => user).filter((user) => held.counts[user] > 0);
  const none = new Uint32Array(0);
  const question = {
    about: none,
    had: { starts: none, items: none },
    top: Math.max(...lengths),
    only: null,
    exclude: none,
  };
  const answers = inQueries(ranker, question, askers, async (group, partition, query) => {
    const wanted = await itemsOf(held, query.question.about as Uint32Array);
    const message = { type: 'judge-lists', query, wanted, lengths } as const;
    return ranker.weights.job.ask<JudgeLists, Float64Array>(group, partition, message);
  });
  let totals: Float64Array = new Float64Array(FIGURES.length * lengths.length);
  for await (const own of answers) totals = FOLDS.sum(totals, own);
  const figures = lengths.flatMap((length, k) =>
    FIGURES.map((name, figure) => {
      const count = askers.length * (name === 'precision' ? length : 1);
      return [`${name}At${length}`, totals[FIGURES.length * k + figure] / count];
    }),
  );
  return { users: askers.length, ...Object.fromEntries(figures) } as RankingMetrics;
}
