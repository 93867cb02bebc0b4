/** Real processes, each of which ends with its owner. */
import { spawn } from 'node:child_process';
import { statSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { atExit } from '../../src/files.js';
import { installed, PROGRAMS } from '../../src/installed.js';
import { ignore } from '../../src/runtime/sync.js';
import type { Owner } from './owner.js';

const builtMs = (file: string) => statSync(installed(file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
/** The bundle that users run, unless `tsc` alone has built something newer. */
const isBundleFresh = builtMs('bin/thalweg.js') >= builtMs('.tsbuildinfo');
/** The variable is for showing that a test fails on an earlier release. */
export const COMMAND =
  process.env.THALWEG_TEST_COMMAND ??
  fileURLToPath(installed(isBundleFresh ? 'bin/thalweg.js' : PROGRAMS.thalweg));

const POLL_MS = 25;
const TIMEOUT_MS = 120_000;

type Probe<T> = () => T | Promise<T>;
type Found<T> = Exclude<T, false | null | undefined | void>;

/** Polls until `probe` returns something truthy, and returns that. */
export async function until<T>(what: string, probe: Probe<T>): Promise<Found<T>> {
  for (const deadline = Date.now() + TIMEOUT_MS; Date.now() < deadline; await delay(POLL_MS)) {
    const found = await probe();
    if (found) return found as Found<T>;
  }
  throw new Error(`gave up waiting for ${what}`);
}

export interface LaunchOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  input?: string | Uint8Array;
}

export interface Exit {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

export type Launched = ReturnType<typeof launch>;

/** `output` holds what the process has printed so far. */
export function launch(owner: Owner, program: string, args: unknown[], options: LaunchOptions = {}) {
  const { env, cwd, input } = options;
  const child = spawn(program, args.map(String), {
    cwd,
    env: { ...process.env, NODE_OPTIONS: '', ...env },
    stdio: [input === undefined ? 'ignore' : 'pipe', 'pipe', 'pipe'],
  });
  child.stdin?.on('error', ignore).end(input);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const)
    child[name]?.setEncoding('utf8').on('data', (text: string) => (output[name] += text));
  child.on(
    'close',
    atExit(() => child.kill('SIGKILL')),
  );
  let ended = false;
  const exit = new Promise<Exit>((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => {
      ended = true;
      resolve({ status, signal, ...output });
    });
  });
  const kill = (signal: NodeJS.Signals = 'SIGKILL') => {
    child.kill(signal);
    return exit;
  };
  owner.teardown(() => kill());
  const waitUntil = <T>(what: string, probe: () => T) =>
    until(what, () => {
      const found = probe();
      if (!found && ended) throw new Error(`the process ended before ${what}:\n${output.stderr}`);
      return found;
    });
  return { pid: child.pid, child, output, exit, kill, waitUntil };
}

/** A worker with one thread, once it is ready. `through` is a command that runs it, such as nsenter. */
export async function launchWorker(owner: Owner, flags: string[], through: string[] = []) {
  const [program, ...args] = [...through, process.execPath, COMMAND, 'worker', '--threads', '1', ...flags];
  const worker = launch(owner, program, args);
  const [, id] = await worker.waitUntil('a worker is ready', () =>
    /worker (\S+) is ready/.exec(worker.output.stderr),
  );
  return { ...worker, id };
}
