import type { BestItems } from '../../actors/ranking/best-items.js';
import type { Cluster } from '../cluster/cluster.js';
import { warning } from '../events.js';
import { ROW_CHECKS } from '../formats/options.js';
import { textAt } from '../formats/texts.js';
import type { Model } from '../models/model.js';
import type { Best } from '../ranking/best.js';
import {
  checkRequest,
  Directory,
  type Recommendation,
  type RecommendRequest,
} from '../models/ranking/requests.js';
import { inQueries, rankerOf } from './ranking/queries.js';
import { offerModel, startScoring, type ScoringOptions } from './scoring.js';

/** With none of `user`, `items` and `similar`, there is a list for every user of the model, in its order. */
export interface RecommendOptions extends Omit<ScoringOptions, 'user'>, RecommendRequest {}

/** `item` names a column, and here it can only be a slip. */
const OTHER_OPTIONS = ['grid', 'signal', 'onEvent', 'encoding', ...Object.keys(ROW_CHECKS)].filter(
  (name) => name !== 'item',
);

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
