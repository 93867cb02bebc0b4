/** Real processes for tests: the built command, nats-server and workers. Each ends with the test that started it. */
import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { atExit } from '#src/files';
import { installed, PROGRAMS } from '#src/installed';
import { findNatsServer } from '#src/runtime/nats/binary';
import { scratch } from './data.js';

const builtMs = (file) => statSync(installed(file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
/** The bundle that users run, unless `tsc` alone has built something newer. */
const isBundleFresh = builtMs('bin/thalweg.js') >= builtMs('.tsbuildinfo');
export const COMMAND = fileURLToPath(installed(isBundleFresh ? 'bin/thalweg.js' : PROGRAMS.thalweg));

const POLL_MS = 25;
const PATIENCE_MS = 120_000;

/** Options for a test that looks at other processes' parents or command lines. */
export const needsProc = { skip: existsSync('/proc/self/stat') ? false : 'there is no /proc' };

/** Polls until `probe` returns something truthy, and returns that. */
export async function until(what, probe) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await delay(POLL_MS)) {
    const found = await probe();
    if (found) return found;
  }
  throw new Error(`gave up waiting for ${what}`);
}

function readProc(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

/** The state and the parent come first. */
const statusOf = (pid) => readProc(pid, 'stat').split(') ').at(-1).split(' ');

/** A zombie counts as dead, since an orphan may wait long to be reaped. */
export function isAlive(pid) {
  if (!needsProc.skip) return !['', 'Z', 'X'].includes(statusOf(pid)[0]);
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

export const commandLineOf = (pid) => readProc(pid, 'cmdline').replaceAll('\0', ' ').trim();

/** The most memory that a process has had at once. */
export const peakBytesOf = (pid) => 1024 * Number(/VmHWM:\s*(\d+)/.exec(readProc(pid, 'status'))[1]);

/** The pids of a process's children, their children, and so on. */
export function descendantsOf(pid) {
  const all = readdirSync('/proc').flatMap((name) =>
    /^\d+$/.test(name) ? [{ pid: Number(name), parent: Number(statusOf(name)[1]) }] : [],
  );
  const under = (parent) =>
    all.filter((each) => each.parent === parent).flatMap((each) => [each.pid, ...under(each.pid)]);
  return under(pid);
}

/** `exit` resolves to `{ status, signal, stdout, stderr }`, and `output` holds what has come so far. */
function launch(t, program, args, { env, cwd, fileLimitBytes, input } = {}) {
  if (fileLimitBytes) {
    const limited = `ulimit -f ${Math.ceil(fileLimitBytes / 512)} && exec "$@"`;
    return launch(t, 'sh', ['-c', limited, 'sh', program, ...args], { env, cwd });
  }
  const child = spawn(program, args.map(String), {
    cwd,
    env: { ...process.env, NODE_OPTIONS: '', ...env },
    stdio: [input === undefined ? 'ignore' : 'pipe', 'pipe', 'pipe'],
  });
  child.stdin?.on('error', () => undefined).end(input);
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output))
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  // A test file that times out exits without all its teardowns.
  child.on(
    'close',
    atExit(() => child.kill('SIGKILL')),
  );
  let ended = false;
  const exit = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => {
      ended = true;
      resolve({ status, signal, ...output });
    });
  });
  const kill = (signal = 'SIGKILL') => {
    child.kill(signal);
    return exit;
  };
  t.teardown(() => kill());
  const waitUntil = (what, probe) =>
    until(what, () => {
      const found = probe();
      if (!found && ended) throw new Error(`the process ended before ${what}:\n${output.stderr}`);
      return found;
    });
  return { pid: child.pid, child, output, exit, kill, waitUntil };
}

/** Runs the command to its end: `{ status, signal, stdout, stderr }`. The options are `env`, `cwd`, `input` and `fileLimitBytes`. */
export const thalweg = (t, args, options) => launch(t, process.execPath, [COMMAND, ...args], options).exit;

/** The library's options as the command's flags. */
export const flagsOf = (options) =>
  Object.entries(options).flatMap(([name, value]) => [
    `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`,
    value,
  ]);

/** What the command prints as JSON. It throws unless the status is 0. */
export async function jsonFrom(exit) {
  const { status, signal, stdout, stderr } = await exit;
  if (status !== 0) throw new Error(`the command ended with ${signal ?? status}:\n${stderr}`);
  return JSON.parse(stdout);
}

/** The complete lines of an `--events` file. */
export const eventsIn = (path) =>
  (existsSync(path) ? readFileSync(path, 'utf8') : '')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/**
 * Starts the command in the background, with an `--events` file. Beside `pid`, `exit` and `kill(signal)` there are
 * `events()`, and `event(match, nth)`, which waits for the nth event that has that name or passes that predicate.
 */
export function startThalweg(t, args, options) {
  const path = scratch(t).path('events');
  const running = launch(t, process.execPath, [COMMAND, ...args, '--events', path], options);
  const events = () => eventsIn(path);
  const event = (match, nth = 1) => {
    const matches = typeof match === 'string' ? (each) => each.event === match : match;
    return running.waitUntil(`the event ${match}`, () => events().filter(matches)[nth - 1]);
  };
  return { ...running, events, event };
}

/**
 * A nats-server on loopback, once it is ready: `url` and `port` beside `pid`, `exit` and `kill(signal)`. `config` is
 * the text of a configuration file. `restart()` kills it and returns another with the same port and storage.
 */
export async function startNats(t, { config = '', args = [], jetstream = false } = {}) {
  const binary = await findNatsServer((text) => t.comment(text));
  const { path, write } = scratch(t);
  const common = ['-c', write('server.conf', `server_name: test-${process.hrtime.bigint()}\n${config}\n`)];
  if (jetstream) common.push('-js', '-sd', path('jetstream'));
  const listen = async (askedPort) => {
    const server = launch(t, binary, [...common, '-a', '127.0.0.1', '-p', askedPort, ...args]);
    const ready = /client connections on 127\.0\.0\.1:(\d+).*Server is ready/s;
    const [, port] = await server.waitUntil('nats-server is ready', () => ready.exec(server.output.stderr));
    const restart = () => server.kill().then(() => listen(port));
    return { ...server, port: Number(port), url: `nats://127.0.0.1:${port}`, restart };
  };
  return listen(-1);
}

/** `thalweg worker` processes with one thread each, once they are ready. Each is as from `startThalweg`. */
export function startWorkers(t, url, count, args = [], options = {}) {
  return Promise.all(
    Array.from({ length: count }, async () => {
      const worker = startThalweg(t, ['worker', '--server', url, '--threads', 1, ...args], options);
      await worker.event('worker-started');
      return worker;
    }),
  );
}
