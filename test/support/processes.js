/** Real processes for tests: the built command, nats-server and workers. Each ends with the test that started it. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { scratch } from '#scenarios/rig/owner';
import { COMMAND, launch as launchProgram } from '#scenarios/rig/processes';

export { startNats } from '#scenarios/rig/nats';
export { COMMAND, until } from '#scenarios/rig/processes';

/** Options for a test that looks at other processes' parents or command lines. */
export const needsProc = { skip: existsSync('/proc/self/stat') ? false : 'there is no /proc' };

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

function launch(t, program, args, { fileLimitBytes, ...options } = {}) {
  if (!fileLimitBytes) return launchProgram(t, program, args, options);
  const limited = `ulimit -f ${Math.ceil(fileLimitBytes / 512)} && exec "$@"`;
  return launchProgram(t, 'sh', ['-c', limited, 'sh', program, ...args], options);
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
