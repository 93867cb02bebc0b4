import type { BestItems } from '../../actors/ranking/best-items.js';
import type { Cluster } from '../cluster/cluster.js';
import { warning } from '../events.js';
import { textAt } from '../formats/texts.js';
import type { Model } from '../models/model.js';
import { pick, type Declarations } from '../options/declaration.js';
import type { Best } from '../ranking/best.js';
import {
  checkRequest,
  Directory,
  REQUEST_OPTIONS,
  type Recommendation,
  type RecommendRequest,
} from '../models/ranking/requests.js';
import { inQueries, rankerOf } from './ranking/queries.js';
import { offerModel, SCORING_OPTIONS, startScoring, type ScoringOptions } from './scoring.js';

/** With none of `user`, `items` and `similar`, there is a list for every user of the model, in its order. */
export interface RecommendOptions extends Omit<ScoringOptions, 'user'>, RecommendRequest {}

export const RECOMMEND_OPTIONS = {
  ...REQUEST_OPTIONS,
  ...pick(SCORING_OPTIONS, 'grid', 'signal', 'onEvent'),
} satisfies Partial<Declarations<RecommendOptions>>;

/** Options for reading rows pass without a warning, though there are none to read. `item` can only be a slip. */
const OTHER_OPTIONS = Object.keys(SCORING_OPTIONS).filter((name) => name !== 'item');

/** For one user at a time, the items that score highest among those that the user did not have, best first. */
export async function* recommend(
  cluster: Cluster,
  model: Model | string,
  options: RecommendOptions = {},
): AsyncGenerator<Recommendation[]> {
  const warn = (message: string) => (options.onEvent ?? cluster.parts.emit)(warning(message));
  checkRequest(options, OTHER_OPTIONS, warn);
  const job = startScoring(cluster, { ...options, user: undefined }, 'recommend');
  try {
    const offered = await offerModel(job, model);
    const directory = new Directory(offered.index.header);
    const { question, users } = directory.read(options, warn);
    const answers = inQueries(
      rankerOf(job, offered, options.grid),
      question,
      users,
      (group, partition, query) =>
        job.ask<BestItems, Best[]>(group, partition, { type: 'best-items', query }),
    );
    let place = 0;
    for await (const answer of answers) {
      for (const best of answer) {
        job.signal.throwIfAborted();
        yield directory.named(
          users ? textAt(directory.model.users, users[place++]) : (options.similar ?? ''),
          best,
        );
      }
    }
  } finally {
    await job.close(true);
  }
}
