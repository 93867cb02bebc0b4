/** Starts the programs on both sides, all in the same way. */
import { spawn } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { onAbort } from '../../src/runtime/sync.js';
import { existing, inRepository, Missing, type Workspace } from './workspace.js';

export const PYTHON = '/usr/bin/python3';
/** These would keep a peer from its best kernels, or from some of the cores. */
const LIMITING = /^(OPENBLAS_(CORETYPE|L2_SIZE)|(OPENBLAS|GOTO|OMP)_NUM_THREADS)$/;

function start(space: Workspace, [program, ...args]: string[], variables: NodeJS.ProcessEnv = {}) {
  space.signal.throwIfAborted();
  const inherited = Object.entries(process.env).filter(([name]) => !LIMITING.test(name));
  const env = { ...Object.fromEntries(inherited), TMPDIR: space.scratch, ...variables };
  // In a process group of its own, so that an interruption reaches a program under `time` too.
  const child = spawn(program, args, { env, detached: true });
  const errors = text(child.stderr);
  const stopListening = onAbort(space.signal, () => {
    if (child.pid !== undefined && (child.exitCode ?? child.signalCode) === null) process.kill(-child.pid);
  });
  const ended = new Promise<number | null>((resolve, reject) => {
    child.on('close', resolve).on('error', () => reject(new Missing(`the program ${program}`)));
  })
    .finally(stopListening)
    .then(async (status) => {
      space.signal.throwIfAborted();
      if (status !== 0) throw new Error(`${[program, ...args].join(' ')} failed: ${(await errors).trim()}`);
    });
  // Whoever is still reading the output will wait for this afterwards.
  ended.catch(() => undefined);
  return { input: child.stdin, output: child.stdout, ended };
}

/** Starts a program that answers each line with a line. `ask` gives undefined once it has ended, and `end` says why. */
export function converse(space: Workspace, command: string[], variables?: NodeJS.ProcessEnv) {
  const { input, output, ended } = start(space, command, variables);
  input.on('error', () => undefined);
  const lines = createInterface(output)[Symbol.asyncIterator]();
  return {
    async ask(line: string) {
      input.write(`${line}\n`);
      return (await lines.next()).value as string | undefined;
    },
    end: () => (input.end(), ended),
  };
}

/** Runs a command, and gives its output and the time from its start to its exit. */
export async function execute(space: Workspace, command: string[], variables?: NodeJS.ProcessEnv) {
  const { input, output, ended } = start(space, command, variables);
  // The program has just begun. Forking this process, which may hold a data set, is no part of its time.
  const startedMs = performance.now();
  input.end();
  const [printed] = await Promise.all([text(output), ended]);
  return { printed, seconds: (performance.now() - startedMs) / 1000 };
}

export async function* outputOf(space: Workspace, command: string[]): AsyncGenerator<Buffer> {
  const { output, ended } = start(space, command);
  yield* output as AsyncIterable<Buffer>;
  await ended;
}

export interface Timing {
  /** Of the whole process. */
  seconds: number;
  /** Of the part that is compared: solving, or loading. */
  workSeconds: number;
  /** The peak resident size of the largest process. */
  peakBytes: number;
}

/** The same, with the peak of its memory. */
export async function measure(space: Workspace, command: string[], variables?: NodeJS.ProcessEnv) {
  const record = join(space.scratch, 'peak');
  const time = existing('/usr/bin/time', "GNU time (Debian's time)");
  const outcome = await execute(space, [time, '-f', '%M', '-o', record, ...command], variables);
  return { ...outcome, peakBytes: 1024 * Number(await readFile(record, 'utf8')) };
}

export const peerFile = (name: string) => inRepository(`scenarios/bench/peers/${name}`);

export const python = (program: string, ...args: (string | number)[]) => [
  PYTHON,
  peerFile(program),
  ...args.map(String),
];

export async function pythonVersionOf(space: Workspace, module: string, debian: string): Promise<string> {
  try {
    const command = [PYTHON, '-c', `import ${module}; print(${module}.__version__)`];
    return (await execute(space, command)).printed.trim();
  } catch {
    space.signal.throwIfAborted();
    throw new Missing(`${module} for ${PYTHON} (Debian's ${debian})`);
  }
}

export async function rPackage(space: Workspace, name: string): Promise<void> {
  await execute(space, ['Rscript', '-e', `library(${name})`]).catch(() => {
    space.signal.throwIfAborted();
    throw new Missing(`R with ${name} (Debian's r-cran-${name})`);
  });
}

export async function compile(space: Workspace, source: string, name: string, flags: string) {
  const path = join(space.scratch, name);
  await execute(space, ['cc', source, '-o', path, ...flags.split(' ')]);
  return path;
}
