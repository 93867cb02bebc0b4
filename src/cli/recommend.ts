import { readFileSync } from 'node:fs';
import { fileCause, InputError } from '../errors.js';
import { recommend, RECOMMEND_OPTIONS, type RecommendOptions } from '../jobs/recommend.js';
import { optionsIn } from '../options/check.js';
import type { ValuesOf } from '../options/declaration.js';
import { path as filePath } from '../options/kinds.js';
import { commandOnly, RUN_FLAGS, type RunFlags } from './flags.js';
import { withCluster } from './session.js';
import type { Subcommand } from './subcommand.js';
import { print } from './terminal.js';

/** What stands in the first column for a user who has no ID. */
const NEW_USER = '(new)';
/** Text is written when there is about this much. */
const PRINTED_AT_ONCE = 1 << 16;

const moreFor = (flag: string) => ({
  kind: filePath,
  flag: '<file>',
  help: `more for ${flag}, one on each line`,
});
const FILE_FLAGS = commandOnly({
  itemsFrom: moreFor('--items'),
  onlyFrom: moreFor('--only'),
  excludeFrom: moreFor('--exclude'),
});

function withFile(ids: string[] | undefined, path: string | undefined): string[] | undefined {
  if (path === undefined) return ids;
  try {
    const lines = readFileSync(path, 'utf8').split('\n');
    return [...(ids ?? []), ...lines.map((line) => line.trim()).filter(Boolean)];
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${fileCause(error)}`);
  }
}

export const recommendCommand: Subcommand = {
  name: 'recommend',
  help: "print each user's best new items: user, item and score",
  arguments: { '<model>': 'trained with --loss als or bpr, or with --factors on ratings' },
  options: { ...RUN_FLAGS, ...RECOMMEND_OPTIONS, ...FILE_FLAGS },
  run(flags: RunFlags & RecommendOptions & ValuesOf<typeof FILE_FLAGS>, model: string) {
    const options = {
      ...optionsIn(flags, RECOMMEND_OPTIONS),
      items: withFile(flags.items, flags.itemsFrom),
      only: withFile(flags.only, flags.onlyFrom),
      exclude: withFile(flags.exclude, flags.excludeFrom),
    };
    return withCluster(flags, async (cluster, signal) => {
      let text = '';
      for await (const best of recommend(cluster, model, { ...options, signal })) {
        for (const each of best) text += `${each.user || NEW_USER}\t${each.item}\t${each.score}\n`;
        if (text.length < PRINTED_AT_ONCE) continue;
        await print(text);
        text = '';
      }
      await print(text);
    });
  },
};
