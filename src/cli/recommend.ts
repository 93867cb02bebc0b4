import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { fileCause, InputError } from '../errors.js';
import { recommend } from '../jobs/recommend.js';
import type { RecommendRequest } from '../models/ranking/requests.js';
import { addRunFlags, addServerFlags, number, type RunFlags } from './flags.js';
import { withCluster } from './session.js';
import { print } from './terminal.js';

/** What stands in the first column for a user who has no ID. */
const NEW_USER = '(new)';
/** Text is written when there is about this much. */
const PRINTED_AT_ONCE = 1 << 16;

type Flags = RunFlags & RecommendRequest & Partial<Record<'itemsFrom' | 'onlyFrom' | 'excludeFrom', string>>;

/** An ID that has a comma in it, or spaces around it, is in double quotes, as in CSV. */
function idList(text: string, ids: string[] = []): string[] {
  const fields = text.matchAll(/\s*"((?:[^"]|"")*)"\s*(?:,|$)|([^,]+)/g);
  const given = Array.from(fields, ([, quoted, bare]) => (bare ? bare.trim() : quoted.replaceAll('""', '"')));
  return [...ids, ...given.filter(Boolean)];
}

function withFile(ids: string[] | undefined, path: string | undefined): string[] | undefined {
  if (path === undefined) return ids;
  try {
    const lines = readFileSync(path, 'utf8').split('\n');
    return [...(ids ?? []), ...lines.map((line) => line.trim()).filter(Boolean)];
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${fileCause(error)}`);
  }
}

export function addRecommend(program: Command): void {
  const command = program
    .command('recommend')
    .description("print each user's best new items: user, item and score")
    .argument('<model>', 'trained with --loss als or bpr, or with --factors on ratings')
    .option('--user <id>', 'may be repeated (default: every user)', (id, ids: string[] = []) => [...ids, id])
    .option('--items <ids>', 'for a new user who has these: A,B', idList)
    .option('--similar <item>', 'items like this one')
    .option('--top <n>', 'items in each list (default: 10)', number)
    .option('--only <ids>', 'the only items to recommend', idList)
    .option('--exclude <ids>', 'items to leave out', idList);
  for (const list of ['items', 'only', 'exclude'])
    command.option(`--${list}-from <file>`, `more for --${list}, one on each line`);

  addServerFlags(addRunFlags(command), false).action((model: string, flags: Flags) => {
    const { user, similar, top, grid } = flags;
    const lists = {
      items: withFile(flags.items, flags.itemsFrom),
      only: withFile(flags.only, flags.onlyFrom),
      exclude: withFile(flags.exclude, flags.excludeFrom),
    };
    return withCluster(flags, async (cluster, signal) => {
      let text = '';
      for await (const best of recommend(cluster, model, { user, similar, top, grid, signal, ...lists })) {
        for (const each of best) text += `${each.user || NEW_USER}\t${each.item}\t${each.score}\n`;
        if (text.length < PRINTED_AT_ONCE) continue;
        await print(text);
        text = '';
      }
      await print(text);
    });
  });
}
