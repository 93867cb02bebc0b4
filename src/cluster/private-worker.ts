/** The entry point of a worker that a driver starts for itself. It ends when its driver does. */
import { InputError, messageOf } from '../errors.js';
import { ANYWHERE } from '../runtime/host/data-roots.js';
import { deferOptimizing } from '../runtime/optimizer.js';
import { LOOPBACK } from './bus.js';
import type { CheckedSettings } from './start-host.js';
import { startCheckedWorker } from './worker.js';

/** Sent over the channel, so the token is on no command line. */
export interface WorkerOrder {
  id: string;
  server: string;
  token: string;
  settings: CheckedSettings;
}

export type WorkerReport = { leaving: true } | { refusal: string };

const report = (what: WorkerReport) => process.connected && process.send?.(what, () => undefined);

async function work({ id, server, token, settings }: WorkerOrder): Promise<void> {
  // It is the driver's own user on the driver's own machine, so it may read whatever the driver may.
  const worker = await startCheckedWorker(
    id,
    { server, token, waitForServer: true, listen: LOOPBACK },
    settings,
    ANYWHERE,
  );
  deferOptimizing();
  process.on('SIGTERM', () => {
    report({ leaving: true });
    void worker.leave();
  });
  await worker.stopped;
}

process.title = 'thalweg worker';
process.on('disconnect', () => process.exit());
if (!process.connected) process.exit();
// The client loads while the server starts.
void import('../runtime/nats/connection.js');
process.once('message', (order: WorkerOrder) => {
  work(order).then(
    () => process.exit(),
    (error: unknown) => {
      if (error instanceof InputError) return report({ refusal: error.message });
      process.stderr.write(`${messageOf(error)}\n`, () => process.exit(1));
    },
  );
});
