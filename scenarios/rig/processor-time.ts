/**
 * What an iteration of L-BFGS costs each process of a cluster. On separate machines the busiest sets the pace, so a
 * machine with few cores can measure how a job scales.
 */
import { existsSync, readdirSync, readFileSync, watch } from 'node:fs';
import { dirname } from 'node:path';
import type { Summary, ThalwegEvent } from '../../src/index.js';
import { sum } from '../../src/kernels/arrays.js';
import { claim } from '../scenario.js';
import { startNats } from './nats.js';
import { owning, scratch } from './owner.js';
import { COMMAND, launch, launchWorker } from './processes.js';

/** The history is full by the first. The penalty is weak, so that the run lasts until the last. */
const MEASURED = { from: 10, to: 40 };
const SOLVING = ['--solver', 'lbfgs', '-c', 1000, '--tolerance', 0, '--max-iterations', MEASURED.to + 2];

/** For one iteration. */
export interface Costs {
  workersMs: number[];
  serverMs: number;
  driverMs: number;
  messages: number;
  bytes: number;
  summary: Summary;
}

export const canMeasure = () => existsSync('/proc/self/schedstat');
export const busiestMs = ({ workersMs, serverMs, driverMs }: Costs) =>
  Math.max(...workersMs, serverMs, driverMs);

/** Of all its threads, in the system's calls too. */
function processorMs(pid: number | undefined): number {
  const ofThread = (thread: string) => {
    try {
      return parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8')) / 1e6;
    } catch {
      return 0;
    }
  };
  return sum(readdirSync(`/proc/${pid}/task`).map(ofThread));
}

/** The workers have one thread each, and take direct links. */
export const costsOfIteration = (data: string, workers: number, flags: string[] = []): Promise<Costs> =>
  owning(async (owner) => {
    const server = await startNats(owner);
    const hosts = await Promise.all(
      Array.from({ length: workers }, () =>
        launchWorker(owner, ['--server', server.url, '--listen', '127.0.0.1', '--data', dirname(data)]),
      ),
    );
    const log = scratch(owner).write('events', '');
    const job = ['train', data, '--server', server.url, ...SOLVING, ...flags, '--no-speculation'];
    const driver = launch(owner, process.execPath, [COMMAND, ...job, '--events', log, '--json', '--quiet']);

    type Mark = ThalwegEvent & { event: 'iteration' };
    const marks: (Mark & { ms: number[] })[] = [];
    const watcher = watch(log, () => {
      const last = readFileSync(log, 'utf8')
        .split('\n')
        .findLast((line) => /"event":"iteration".*}$/.test(line));
      const event = JSON.parse(last ?? '{}') as Mark;
      if (
        marks.length < 2 &&
        event.iteration >= (marks.length === 0 ? MEASURED.from : MEASURED.to) &&
        driver.child.exitCode === null
      )
        marks.push({ ...event, ms: [server, driver, ...hosts].map(({ pid }) => processorMs(pid)) });
    });
    const { status, stdout, stderr } = await driver.exit.finally(() => watcher.close());
    claim(status === 0 && marks.length === 2, `the job runs for ${MEASURED.to} iterations ${stderr}`.trim());
    const [[first, last], summary] = [marks, JSON.parse(stdout) as Summary];
    claim(summary.workers === workers && summary.recoveries === 0, 'every worker takes part throughout');
    const each = (later: number, earlier: number) => (later - earlier) / (last.iteration - first.iteration);
    const [serverMs, driverMs, ...workersMs] = last.ms.map((ms, k) => each(ms, first.ms[k]));
    return {
      workersMs,
      serverMs,
      driverMs,
      messages: each(last.messages, first.messages),
      bytes: each(last.bytes, first.bytes),
      summary,
    };
  });
