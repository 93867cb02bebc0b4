import { formatBytes } from '../bytes.js';
import { listStores, removeStore, type StoreStatus } from '../jobs/stores.js';
import type { ValuesOf } from '../options/declaration.js';
import { repeated } from '../options/kinds.js';
import { commandOnly, JSON_FLAG, SERVER_FLAGS } from './flags.js';
import { withCluster } from './session.js';
import type { Subcommand } from './subcommand.js';
import { print, printable, span, table } from './terminal.js';

function describe(stores: StoreStatus[]): string {
  const rows = stores.map(({ name, job, state, bytes, idleSeconds, expiresInSeconds: left }) => {
    const expiry = left === null ? 'never' : left === 0 ? 'with the next job' : `in ${span(left)}`;
    return [
      name,
      state,
      formatBytes(bytes),
      span(idleSeconds),
      state === 'running' ? '-' : expiry,
      job ?? '-',
    ];
  });
  return rows.length > 0
    ? table([['store', 'state', 'size', 'idle', 'expires', 'job'], ...rows])
    : 'no stores\n';
}

const FLAGS = {
  ...commandOnly({
    remove: {
      kind: repeated('names of stores'),
      flag: '<name>',
      help: 'remove that store, unless its job is running; repeatable',
    },
  }),
  ...JSON_FLAG,
  ...SERVER_FLAGS,
};

export const storesCommand: Subcommand = {
  name: 'stores',
  help: "list the stores of checkpoints in a cluster's JetStream, and among this machine's temporary files",
  options: FLAGS,
  run: (flags: ValuesOf<typeof FLAGS>) =>
    withCluster(flags, async (cluster) => {
      for (const name of flags.remove ?? []) {
        await removeStore(cluster, name);
        if (!flags.json) await print(`removed ${printable(name)}\n`);
      }
      if (flags.json) await print(`${JSON.stringify({ stores: await listStores(cluster) })}\n`);
      else if (!flags.remove) await print(describe(await listStores(cluster)));
    }),
};
