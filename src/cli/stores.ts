import type { Command } from 'commander';
import { formatBytes } from '../checks.js';
import { listStores, removeStore, type StoreStatus } from '../jobs/stores.js';
import { addServerFlags, list, type ServerFlags } from './flags.js';
import { withCluster } from './session.js';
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

export function addStores(program: Command): void {
  const command = program
    .command('stores')
    .description(
      "list the stores of checkpoints in a cluster's JetStream, and among this machine's temporary files",
    )
    .option('--remove <name>', 'remove that store, unless its job is running; repeatable', list)
    .option('--json', 'print one JSON object');
  addServerFlags(command, false).action((flags: ServerFlags & { remove?: string[]; json?: boolean }) =>
    withCluster(flags, async (cluster) => {
      for (const name of flags.remove ?? []) {
        await removeStore(cluster, name);
        if (!flags.json) await print(`removed ${printable(name)}\n`);
      }
      if (flags.json) await print(`${JSON.stringify({ stores: await listStores(cluster) })}\n`);
      else if (!flags.remove) await print(describe(await listStores(cluster)));
    }),
  );
}
