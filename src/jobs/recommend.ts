import type { Best, BestItems } from '../../actors/ranking/best-items.js';
import { checkThat, checkWhole } from '../checks.js';
import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import { indexed, placeOfId, textAt } from '../formats/texts.js';
import type { Model } from '../models/model.js';
import { inQueries } from './ranking/queries.js';
import { offerModel, startScoring, type ScoringOptions } from './scoring.js';

export interface RecommendOptions extends ScoringOptions {
  /** By default, every user of the training data, in its order. */
  user?: string;
  /** Items for each user, at most. The default is 10. */
  top?: number;
}

/** For one user at a time, the items that score highest among those that the user did not have, best first. */
export async function* recommend(
  cluster: Cluster,
  model: Model | string,
  options: RecommendOptions = {},
): AsyncGenerator<{ user: string; item: string; score: number }[]> {
  const { user: only, top = 10, grid } = options;
  checkWhole('top', top, 1);
  checkThat('user', only, typeof only === 'string', 'an ID as text');
  const job = startScoring(cluster, options, 'recommend');
  try {
    const offered = await offerModel(job, model);
    const { catalogue } = offered.index.header;
    if (!catalogue) throw new InputError('only a model that was trained with the bpr loss can recommend');
    const { users, items } = catalogue;
    const askers = only === undefined ? [...users.ends.keys()] : [placeOfId(indexed(users), only)];
    if (askers[0] < 0) throw new InputError(`the model has no user ${JSON.stringify(only)}`);
    const answers = inQueries({ job, ...offered, catalogue, grid }, askers, top, (group, partition, query) =>
      job.ask<BestItems, Best[]>(group, partition, { type: 'best-items', query }),
    );
    let place = 0;
    for await (const answer of answers) {
      for (const best of answer) {
        const user = textAt(users, askers[place++]);
        job.signal.throwIfAborted();
        yield best.items.map((item, k) => ({ user, item: textAt(items, item), score: best.scores[k] }));
      }
    }
  } finally {
    await job.close(true);
  }
}
