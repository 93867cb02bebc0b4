import { claim } from '../scenario.js';
import { Run, THREE_WORKERS, type Outcome } from './run.js';

const TRIAL_ITERATIONS = 100;
const MARGIN = 1.1;

/** One row of the table. */
export interface Figure {
  name: string;
  measured: string;
  target: string;
  met: boolean;
}

export type Measure = (bench: Bench) => Promise<Figure[]>;
export type Finished<Result = unknown> = Outcome & { run: Run; result: Result };

/** Runs the command, one run at a time, and keeps the undisturbed run that others are compared with. */
export class Bench {
  private reference?: Promise<Finished>;

  constructor(
    private readonly directory: string,
    readonly data: string,
    readonly leastSeconds: number,
    private readonly signal: AbortSignal,
  ) {}

  /** Runs the command to its end, with `meddle` alongside it. */
  async train<Result>(
    title: string,
    args: string[],
    meddle?: (run: Run) => Promise<Result>,
  ): Promise<Finished<Result>> {
    this.signal.throwIfAborted();
    const run = new Run(this.directory, args);
    const stop = () => run.process.kill('SIGTERM');
    this.signal.addEventListener('abort', stop);
    try {
      const [outcome, result] = await Promise.all([run.outcome, meddle?.(run)]);
      this.signal.throwIfAborted();
      console.error(`${title}: ${outcome.summary.iterations} iterations, ${outcome.seconds.toFixed(1)} s`);
      return { ...outcome, run, result: result as Result };
    } finally {
      this.signal.removeEventListener('abort', stop);
      stop();
      await Promise.allSettled([run.outcome]);
    }
  }

  undisturbed(): Promise<Finished> {
    return (this.reference ??= this.calibrate());
  }

  /** The undisturbed run again, with more flags or a fault. It must get the same bits as far as it goes. */
  async repeat<Result>(title: string, flags: string[], meddle?: (run: Run) => Promise<Result>) {
    const { iterations, digest, history } = (await this.undisturbed()).summary;
    const finished = await this.train(title, [...this.argsFor(iterations), ...flags], meddle);
    const { summary } = finished;
    const same =
      summary.reason === 'interrupted'
        ? summary.history.every((objective, i) => objective === history[i])
        : summary.digest === digest;
    claim(same, `the run "${title}" has the bits of the undisturbed run`);
    return finished;
  }

  private argsFor(iterations: number): string[] {
    return [this.data, ...THREE_WORKERS, '--max-iterations', String(iterations)];
  }

  private async calibrate(): Promise<Finished> {
    let last = await this.train('calibration', this.argsFor(TRIAL_ITERATIONS));
    do {
      // The first iterations are slow, so the pace is that of the second half.
      const times = last.run.all('iteration').map(({ time }) => time / 1000);
      const half = times.length >> 1;
      const pace = (times[times.length - 1] - times[times.length - 1 - half]) / half;
      const missing = MARGIN * this.leastSeconds - last.seconds;
      const iterations = last.summary.iterations + Math.max(0, Math.ceil(missing / pace));
      last = await this.train('undisturbed', this.argsFor(iterations));
      claim(last.summary.reason === 'max-iterations', 'the problem is too hard to finish early');
    } while (last.seconds < this.leastSeconds);
    const upsets = last.summary.recoveries + last.run.all('straggler').length;
    claim(upsets === 0, 'the undisturbed run loses no worker and finds no straggler');
    return last;
  }
}

export function overhead(name: string, run: Outcome, base: Outcome, mostPercent: number): Figure {
  const percent = 100 * (run.seconds / base.seconds - 1);
  const times = `${run.seconds.toFixed(1)} s against ${base.seconds.toFixed(1)} s`;
  return {
    name,
    measured: `${percent < 0 ? '' : '+'}${percent.toFixed(1)}% (${times})`,
    target: `at most +${mostPercent}%`,
    met: percent <= mostPercent,
  };
}
