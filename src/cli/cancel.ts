import { cancel } from '../cluster/status.js';
import { REQUIRED_SERVER_FLAGS, type ServerFlags } from './flags.js';
import { withCluster } from './session.js';
import type { Subcommand } from './subcommand.js';
import { print, printable } from './terminal.js';

export const cancelCommand: Subcommand = {
  name: 'cancel',
  help: 'end a job on a cluster, with no result',
  arguments: { '<job>': 'its id or its name, as status shows them' },
  options: REQUIRED_SERVER_FLAGS,
  run: (flags: ServerFlags, job: string) =>
    withCluster(flags, async (cluster) => {
      const { id, name } = await cancel(cluster, job);
      await print(`cancelled ${id} (${printable(name)})\n`);
    }),
};
