/** What the pages and the metrics know of one job. It only listens, and its size does not grow with the job's length. */
import type { ThalwegEvent } from '../events.js';
import type { Job } from '../runtime/driver/job.js';
import type { Membership } from '../runtime/driver/membership.js';
import { ActorStatus } from './actor-status.js';
import { Thinned } from './thinned.js';

const MOST_POINTS = 1000;
const MOST_INCIDENTS = 500;
const MOST_CHECKPOINTS = 100;

type EventOf<Kind> = ThalwegEvent & { event: Kind };
/** `at` is in seconds since the job began. */
export type Timed<T> = T & { at: number };
export type Iteration = Timed<EventOf<'iteration'>>;

export interface Subject {
  command: string;
  /** The names of the data, with null for what is in memory. */
  inputs: (string | null)[];
  settings: Record<string, unknown>;
  /** What the job calls its gradient's norm. */
  measure: string;
  /** Names for the minimizer's runs, where there are several. */
  runs?: string[];
}

/** A summary has more fields, by the kind of its job. */
export interface Result extends Record<string, unknown> {
  converged: boolean;
  reason: string;
  objective: number;
  gap?: number | null;
  gapIsProven?: boolean | null;
  gradientNorm: number;
  iterations: number;
  history: number[];
}

export type Ending = { summary: Result; advice?: string } | { error: string; interrupted: boolean };

export interface Phase {
  name: string;
  from: number;
  to: number;
}

export class JobRecord {
  readonly startedAt = new Date();
  readonly actorStatus: ActorStatus;
  readonly runs: Thinned<Iteration>[] = [];
  readonly traffic = new Thinned<Timed<{ bytes: number; messages: number }>>(MOST_POINTS);
  readonly checkpoints = new Thinned<Timed<EventOf<'checkpoint'>>>(MOST_CHECKPOINTS);
  readonly path: EventOf<'penalty'>[] = [];
  /** The latest faults, recoveries, notes and changes of workers. */
  readonly incidents: Timed<ThalwegEvent>[] = [];
  readonly totals = {
    incidents: 0,
    fits: 0,
    recoverySeconds: 0,
    checkpointSeconds: 0,
    checkpointBytes: 0,
  };
  loaded?: Timed<EventOf<'loaded'>>;
  ending?: Timed<Ending>;
  private solvingFrom?: number;
  private readonly startedMs: number;

  constructor(
    readonly job: Job,
    readonly membership: Membership,
    readonly subject: Subject,
  ) {
    this.startedMs = job.world.clock.nowMs();
    this.actorStatus = new ActorStatus(job, membership);
    this.traffic.add({ at: 0, ...job.steps.meter });
  }

  get seconds(): number {
    return this.ending?.at ?? (this.job.world.clock.nowMs() - this.startedMs) / 1000;
  }

  get latest(): Iteration | undefined {
    return this.runs.at(-1)?.last;
  }

  get summary(): Result | undefined {
    return this.ending && 'summary' in this.ending ? this.ending.summary : undefined;
  }

  /** When the latest hosts were lost and actors crashed. */
  get faults(): number[] {
    return this.incidents
      .filter(({ event }) => event === 'worker-lost' || event === 'actor-restarted')
      .map(({ at }) => at);
  }

  get phases(): Phase[] {
    const { loaded, solvingFrom, summary, subject } = this;
    const searches = Boolean(subject.settings.folds) || subject.command === 'tune';
    const starts = Object.entries({
      loading: 0,
      'cross-validating': searches ? loaded?.at : undefined,
      solving: searches ? solvingFrom : (loaded?.at ?? solvingFrom),
      finishing: summary && this.latest?.at,
    }).filter((start): start is [string, number] => start[1] !== undefined);
    return starts.map(([name, from], i) => ({ name, from, to: starts[i + 1]?.[1] ?? this.seconds }));
  }

  hear(event: ThalwegEvent): void {
    if (this.ending) return;
    const { totals, seconds: at } = this;
    this.traffic.add({ at, ...this.job.steps.meter });
    this.actorStatus.hear(event);
    switch (event.event) {
      case 'loading':
      case 'checkpoint-started':
        return;
      case 'loaded':
        return void (this.loaded = { ...event, at });
      case 'iteration':
        this.solvingFrom ??= Math.max(at - event.seconds, this.loaded?.at ?? 0);
        if (event.iteration <= (this.latest?.iteration ?? Infinity)) this.runs.push(new Thinned(MOST_POINTS));
        return this.runs.at(-1)?.add({ ...event, at });
      case 'fold':
        return void totals.fits++;
      case 'penalty':
        return void this.path.push(event);
      case 'checkpoint':
        totals.checkpointSeconds += event.seconds;
        totals.checkpointBytes += event.bytes;
        return this.checkpoints.add({ ...event, at });
      case 'worker-joined':
        // Those that the job begins with are no news.
        if (this.job.team.largestSize === 0) return;
        break;
      case 'recovered':
        totals.recoverySeconds += event.seconds;
    }
    totals.incidents++;
    if (this.incidents.push({ ...event, at }) > MOST_INCIDENTS) this.incidents.shift();
  }

  end(ending: Ending): void {
    this.ending = { ...ending, at: this.seconds };
    this.traffic.add({ at: this.seconds, ...this.job.steps.meter });
    this.actorStatus.freeze();
  }
}
