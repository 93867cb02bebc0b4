import type { Command } from 'commander';
import { cancel } from '../cluster/status.js';
import { addServerFlags, type ServerFlags } from './flags.js';
import { withCluster } from './session.js';
import { print, printable } from './terminal.js';

export function addCancel(program: Command): void {
  const command = program
    .command('cancel')
    .description('end a job on a cluster, with no result')
    .argument('<job>', 'its id or its name, as status shows them');
  addServerFlags(command, true).action((job: string, flags: ServerFlags) =>
    withCluster(flags, async (cluster) => {
      const { id, name } = await cancel(cluster, job);
      await print(`cancelled ${id} (${printable(name)})\n`);
    }),
  );
}
