import { fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { JobError } from '../../errors.js';
import { programFile } from '../../installed.js';
import { deferred } from '../sync.js';
import type { WatchdogOrder, WatchdogReport } from './watchdog.js';

const START_TIMEOUT_MS = 20_000;

export interface PrivateServer {
  server: string;
  token: string;
  /** Resolves if the server ends and cannot be started again. */
  lost: Promise<Error>;
  /** Names the processes to kill if the driver dies. */
  guard(workers: number[]): void;
  stop(): Promise<void>;
}

/** Starts a nats-server on a free loopback port, with a random token. */
export async function startPrivateServer(binary: string): Promise<PrivateServer> {
  // In a process group of its own, so that Ctrl-C reaches the driver alone, which still needs the server.
  const watchdog = fork(programFile('watchdog'), [binary], {
    stdio: 'ignore',
    detached: true,
    execArgv: [],
  });
  const [started, lost, ended] = [
    deferred<{ server: string; token: string; directory: string }>(),
    deferred<Error>(),
    deferred(),
  ];
  const fail = (cause: string) => lost.resolve(new JobError(`the private NATS server failed: ${cause}`));
  watchdog.on('message', (report: WatchdogReport) =>
    'failure' in report ? fail(report.failure) : started.resolve(report),
  );
  for (const cue of ['error', 'exit']) {
    watchdog.on(cue, () => {
      fail('the process that guards it has ended');
      ended.resolve();
    });
  }
  const stop = () => {
    if (watchdog.connected) watchdog.disconnect();
    return ended.promise;
  };
  const timer = setTimeout(() => fail('it did not start listening'), START_TIMEOUT_MS);
  const outcome = await Promise.race([started.promise, lost.promise]);
  clearTimeout(timer);
  if (outcome instanceof Error) {
    await stop();
    throw outcome;
  }
  // A watchdog that is killed leaves its server, which is in its process group, and its files.
  watchdog.on('exit', (_, signal) => {
    if (signal === null || watchdog.pid === undefined) return;
    try {
      process.kill(-watchdog.pid, 'SIGKILL');
    } catch {
      // The server went with it.
    }
    rmSync(outcome.directory, { recursive: true, force: true });
  });
  const guard = (workers: number[]) => {
    if (watchdog.connected) watchdog.send({ workers } satisfies WatchdogOrder, () => undefined);
  };
  return { ...outcome, lost: lost.promise, guard, stop };
}
