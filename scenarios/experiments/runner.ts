/** A cluster that has the experiments' generators, and a record of what each job on it costs. */
import { readFileSync } from 'node:fs';
import { connect, type Cluster, type ThalwegEvent } from '../../src/index.js';
import type { Block } from '../../src/report/page.js';
import { wholeOf } from '../options.js';
import type { Report } from '../report.js';
import type { Owner } from '../rig/owner.js';
import { markdownTable, megabytes } from '../scenario.js';

const TICKS_A_SECOND = 100;
const DRIVER_LIMIT_BYTES = 300e6;

export const RUNNER_FLAGS = ['workers', 'memory'] as const;

/** CPU seconds. In one process they are all the driver's. */
interface Cpu {
  driver: number;
  workers: number;
}

export type Iteration = ThalwegEvent & { event: 'iteration'; cpu: number };

export interface Trace<Summary> {
  name: string;
  summary: Summary;
  iterations: Iteration[];
  cpu: Cpu;
  /** CPU seconds in all, from the end of loading. */
  solvingCpu: number;
}

/** NaN where the system has no /proc, or the process has died. */
function cpuSecondsOf(pid: number): number {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)?.split(' ') ?? [];
    return (Number(fields[11]) + Number(fields[12])) / TICKS_A_SECOND;
  } catch {
    return NaN;
  }
}

export const figure = (value: number) =>
  Number.isFinite(value)
    ? Number(value.toPrecision(3)).toLocaleString('en', { maximumSignificantDigits: 3 })
    : '';

export class ExperimentRunner {
  private constructor(
    readonly cluster: Cluster,
    private readonly pids: number[],
  ) {}

  static async open(
    owner: Owner,
    { workers, memory }: { workers?: string; memory?: string },
  ): Promise<ExperimentRunner> {
    const pids: number[] = [];
    const cluster = await connect({
      workers: workers === undefined ? undefined : wholeOf('workers', workers),
      memory,
      modules: [new URL('generators.js', import.meta.url)],
      onEvent: (event) => void (event.event === 'worker-started' && pids.push(event.pid)),
    });
    owner.teardown(() => cluster.close());
    return new ExperimentRunner(cluster, pids);
  }

  /** Runs a job, and prints a line for each iteration. */
  async trace<Summary>(
    name: string,
    job: (onEvent: (event: ThalwegEvent) => void) => Promise<{ summary: Summary }>,
    show: (iteration: Iteration) => string,
  ): Promise<Trace<Summary>> {
    const [before, iterations] = [this.cpu(), [] as Iteration[]];
    const spent = (): Cpu => {
      const { driver, workers } = this.cpu();
      return { driver: driver - before.driver, workers: workers - before.workers };
    };
    const inAll = ({ driver, workers } = spent()) => driver + workers;
    let loadingCpu = 0;
    const { summary } = await job((event) => {
      if (event.event === 'loaded') loadingCpu = inAll();
      if (event.event !== 'iteration') return;
      iterations.push({ ...event, cpu: inAll() });
      console.log(`${event.seconds.toFixed(1).padStart(7)} s  ${show(iterations[iterations.length - 1])}`);
    });
    return { name, summary, iterations, cpu: spent(), solvingCpu: inAll() - loadingCpu };
  }

  /** Says how much memory this process has needed, which for a driver of workers must be little. */
  reportMemory(report: Report): void {
    const peakBytes = 1024 * process.resourceUsage().maxRSS;
    console.log(`peak memory ${(peakBytes / 2 ** 20).toFixed(0)} MiB`);
    if (this.pids.length > 0) {
      const statement = `the driver stays under ${megabytes(DRIVER_LIMIT_BYTES)}: its peak is ${megabytes(peakBytes)}`;
      report.claim(peakBytes < DRIVER_LIMIT_BYTES, statement);
    }
  }

  private cpu(): Cpu {
    const { user, system } = process.cpuUsage();
    return {
      driver: (user + system) / 1e6,
      workers: this.pids.reduce((sum, pid) => sum + cpuSecondsOf(pid), 0),
    };
  }
}

/** A table with a column for each run, which is printed too. */
export function tableOf<Run extends { name: string }>(
  runs: Run[],
  lines: Record<string, (run: Run) => number>,
): Block {
  const headings = ['', ...runs.map(({ name }) => name)];
  const rows = Object.entries(lines).map(([label, of]) => [label, ...runs.map((run) => figure(of(run)))]);
  console.log(markdownTable([headings, ...rows]));
  return { headings, rows };
}

type Costed = Trace<{ seconds: { load: number; total: number } }>;

const anIteration =
  (field: 'seconds' | 'cpu' | 'bytes' | 'messages', unit = 1) =>
  ({ iterations }: Costed) =>
    (iterations[iterations.length - 1][field] - iterations[0][field]) / (iterations.length - 1) / unit;

export const COSTS: Record<string, (run: Costed) => number> = {
  'Seconds in all': ({ summary }) => summary.seconds.total,
  'Seconds to load': ({ summary }) => summary.seconds.load,
  'CPU seconds of the driver': ({ cpu }) => cpu.driver,
  'CPU seconds of the workers': ({ cpu }) => cpu.workers,
  'Seconds an iteration': anIteration('seconds'),
  'CPU seconds an iteration': anIteration('cpu'),
  'MB on the bus an iteration': anIteration('bytes', 1e6),
  'Messages an iteration': anIteration('messages'),
};
