/** These tests use nothing but the command, so THALWEG_TEST_COMMAND can put another release in its place. */
import { setTimeout as delay } from 'node:timers/promises';
import { chain, scratch } from '../support/data.js';
import { jsonFrom, startThalweg, thalweg, until } from '../support/processes.js';

const SETTINGS = '--loss squared --solver lbfgs --l2 0 --no-intercept --tolerance 0 --grid 3x2 --json'.split(
  ' ',
);

/** A job of as many iterations as it is given, up to `links`. */
export function chainJob(t, links = 20_000) {
  const data = scratch(t).write('chain.svm', chain(links));
  const command = (iterations = links) => ['train', data, ...SETTINGS, '--max-iterations', iterations];
  const calmDigest = async (iterations) => (await jsonFrom(thalweg(t, command(iterations)))).digest;
  return {
    data,
    command,
    calmDigest,
    /** It runs until it is told to `finish`, which checks its digest and returns its summary. */
    start(t, flags, options) {
      const driver = startThalweg(t, [...command(), '--no-speculation', ...flags], options);
      const all = (kind) => driver.events().filter(({ event }) => event === kind);
      return {
        ...driver,
        all,
        next: (kind, count = 1) => driver.event(kind, all(kind).length + count),
        async finish() {
          const summary = await jsonFrom(driver.kill('SIGINT'));
          t.equal(summary.digest, await calmDigest(summary.iterations), 'the digest is that of a calm run');
          return summary;
        },
      };
    },
  };
}

export function signal(victims, name) {
  for (const { pid } of victims) process.kill(pid, name);
}

export async function pause(victims, ms) {
  signal(victims, 'SIGSTOP');
  await delay(ms);
  signal(victims, 'SIGCONT');
}

export const statusAt = (t, url) => jsonFrom(thalweg(t, ['status', '--json', '--server', url]));

export const said = (running, pattern) =>
  running.waitUntil(`it says ${pattern}`, () => pattern.exec(running.output.stderr));

export const answers = (url, status) =>
  until(`${url} to answer ${status}`, async () => (await fetch(url)).status === status);
