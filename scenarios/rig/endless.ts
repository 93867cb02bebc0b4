/** A job that goes on for as long as its story needs, so that no fault misses it, on a machine of any speed. */
import { connect, train, type Cluster, type ThalwegEvent, type TrainOptions } from '../../src/index.js';
import type { Chart } from '../../src/report/chart.js';
import type { Report } from '../report.js';
import { until } from './processes.js';

/**
 * Lines that link neighbouring features. Least squares with no intercept moves one more weight an iteration, so with
 * no penalty and no tolerance it takes at least `links` iterations.
 */
export const chain = (links: number) => [
  '1 1:1',
  ...Array.from({ length: links }, (_, j) => `0 ${j + 1}:1 ${j + 2}:-1`),
];

export const LINKS = 10_000;
const SETTINGS = { loss: 'squared', l2: 0, intercept: false, tolerance: 0, solver: 'lbfgs' } as const;

type Kind = ThalwegEvent['event'];
type Timed<K extends Kind = Kind> = ThalwegEvent & { event: K; atSeconds: number };

export class EndlessJob {
  private readonly events: Timed[] = [];
  private readonly timeline: [seconds: string, iteration: number, what: string][] = [];
  private readonly startedMs = performance.now();
  private readonly stop = new AbortController();
  private readonly trained: ReturnType<typeof train>;
  private failure?: Error;

  /** `data` is a file of `chain(LINKS)`. */
  constructor(
    cluster: Cluster,
    private readonly data: string,
    options: TrainOptions,
  ) {
    this.trained = train(cluster, data, {
      ...SETTINGS,
      ...options,
      maxIterations: LINKS,
      // A worker that sat out as a straggler could be lost without the job's noticing.
      speculation: false,
      signal: this.stop.signal,
      onEvent: (event) => this.hear(event),
    });
    this.trained.then(
      ({ summary }) => (this.failure = new Error(`the job ended too soon: ${summary.reason}`)),
      (error: Error) => (this.failure = error),
    );
  }

  private get seconds(): number {
    return (performance.now() - this.startedMs) / 1000;
  }

  all<K extends Kind>(kind: K): Timed<K>[] {
    return this.events.filter((each): each is Timed<K> => each.event === kind);
  }

  /** Prints a line, and adds it to the report's timeline. */
  note(what: string): void {
    const [seconds, iteration] = [this.seconds.toFixed(1), this.all('iteration').at(-1)?.iteration ?? 0];
    this.timeline.push([seconds, iteration, what]);
    console.error(`${seconds.padStart(6)} s  iteration ${String(iteration).padStart(4)}  ${what}`);
  }

  /** Whether, as far as the job knows, the worker has some of its actors. */
  has(worker: string): boolean {
    const last = this.events.findLast((each) => 'worker' in each && each.worker === worker)?.event;
    return last === 'worker-joined' || last === 'worker-back';
  }

  /** Fails if the job does. */
  async until(what: string, probe: () => boolean): Promise<void> {
    await until(what, () => this.failure ?? probe());
    if (this.failure) throw this.failure;
  }

  /** Waits for that many more events of a kind. */
  after(count: number, kind: Kind): Promise<void> {
    const goal = this.all(kind).length + count;
    return this.until(`the event ${kind}`, () => this.all(kind).length >= goal);
  }

  /** Stops the job, and claims that as many calm iterations in this process give the same model. */
  async finish(report: Report) {
    this.stop.abort();
    const { summary } = await this.trained;
    const options = { ...SETTINGS, grid: summary.grid, maxIterations: summary.iterations };
    const alone = await connect({ threads: 1 });
    const calm = await train(alone, this.data, options).finally(() => alone.close());
    report.claim(
      summary.digest === calm.summary.digest,
      `after ${summary.iterations} iterations, the digest ${summary.digest.slice(0, 12)} is that of a calm run`,
    );
    report.section('The job', { charts: this.charts() });
    report.section('Timeline', { headings: ['Seconds', 'Iteration', 'What happened'], rows: this.timeline });
    return summary;
  }

  private hear(event: ThalwegEvent): void {
    this.events.push({ ...event, atSeconds: this.seconds });
    if ('worker' in event) this.note(`${event.event} ${event.worker}`);
    if (event.event === 'recovered') this.note(`recovered, in a step of ${event.seconds.toFixed(1)} s`);
  }

  private charts(): Chart[] {
    const x = { label: 'seconds', including: 0 };
    const progress = this.all('iteration');
    const points = (y: 'iteration' | 'objective') =>
      progress.map((each): [number, number] => [each.atSeconds, each[y]]);
    return [
      {
        title: 'Progress',
        x,
        y: { label: 'iterations' },
        series: [{ name: 'job', points: points('iteration') }],
      },
      {
        title: 'Objective',
        x,
        y: { label: 'objective', log: true },
        series: [{ name: 'job', points: points('objective') }],
      },
    ];
  }
}
