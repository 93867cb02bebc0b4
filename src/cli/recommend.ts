import type { Command } from 'commander';
import { recommend } from '../jobs/recommend.js';
import { addRunFlags, addServerFlags, number, type RunFlags } from './flags.js';
import { withCluster } from './session.js';
import { print } from './terminal.js';

export function addRecommend(program: Command): void {
  const command = program
    .command('recommend')
    .description("print each user's best new items: user, item and score")
    .argument('<model>', 'trained with --loss bpr')
    .option('--user <id>', 'default: every user')
    .option('--top <n>', 'items for each user (default: 10)', number);

  addServerFlags(addRunFlags(command), false).action(
    (model: string, flags: RunFlags & { user?: string; top?: number }) =>
      withCluster(flags, async (cluster, signal) => {
        const options = { user: flags.user, top: flags.top, grid: flags.grid, signal };
        for await (const best of recommend(cluster, model, options))
          await print(best.map(({ user, item, score }) => `${user}\t${item}\t${score}\n`).join(''));
      }),
  );
}
