/** A job that goes on for as long as its story needs, so that no fault misses it, on a machine of any speed. */
import { connect, train, type Cluster, type ThalwegEvent, type TrainOptions } from '../../src/index.js';
import { claim } from '../scenario.js';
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
export type Timed<K extends Kind = Kind> = ThalwegEvent & { event: K; atSeconds: number };

export class EndlessJob {
  readonly events: Timed[] = [];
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
      onEvent: (event) => this.events.push({ ...event, atSeconds: this.seconds }),
    });
    this.trained.then(
      ({ summary }) => (this.failure = new Error(`the job ended too soon: ${summary.reason}`)),
      (error: Error) => (this.failure = error),
    );
  }

  get seconds(): number {
    return (performance.now() - this.startedMs) / 1000;
  }

  all<K extends Kind>(kind: K): Timed<K>[] {
    return this.events.filter((each): each is Timed<K> => each.event === kind);
  }

  /** Whether, as far as the job knows, the worker has some of its actors. */
  has(worker: string): boolean {
    return this.events.findLast((each) => 'worker' in each && each.worker === worker)?.event === 'worker-joined';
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
  async finish() {
    this.stop.abort();
    const { summary } = await this.trained;
    const options = { ...SETTINGS, grid: summary.grid, maxIterations: summary.iterations };
    const alone = await connect({ threads: 1 });
    const calm = await train(alone, this.data, options).finally(() => alone.close());
    claim(summary.digest === calm.summary.digest, 'the job ends on the digest of a calm run');
    return summary;
  }
}
