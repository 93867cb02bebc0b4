import { spawn, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ThalwegEvent, TrainSummary } from '../../src/index.js';
import { COMMAND } from '../rig/processes.js';

const PROBLEM = '--loss squared --l2 1e-12 --solver lbfgs --tolerance 0 --json --quiet'.split(' ');
const POLL_MS = 50;

export const THREE_WORKERS = ['--workers', '3', '--threads', '1'];

type Logged = ThalwegEvent & { time: number };
type LoggedAs<Kind> = Logged & { event: Kind };

export interface Outcome {
  summary: TrainSummary;
  /** From the command's start to its exit. */
  seconds: number;
}

/** One `thalweg train`, and its events as they happen. All its temporary files go to `directory`. */
export class Run {
  readonly outcome: Promise<Outcome>;
  readonly process: ChildProcess;
  isOver = false;
  private readonly log: string;
  private readonly startedMs = performance.now();
  private readonly events: Logged[] = [];
  private readBytes = 0;

  constructor(directory: string, args: string[]) {
    this.log = join(directory, `events-${randomUUID()}.jsonl`);
    writeFileSync(this.log, '');
    this.process = spawn(process.execPath, [COMMAND, 'train', ...args, ...PROBLEM, '--events', this.log], {
      env: { ...process.env, TMPDIR: directory },
    });
    const printed = { output: '', errors: '' };
    this.process.stdout?.on('data', (text: Buffer) => (printed.output += text.toString()));
    this.process.stderr?.on('data', (text: Buffer) => (printed.errors += text.toString()));
    this.outcome = once(this.process, 'close').then(([status]) => {
      this.isOver = true;
      if (status !== 0) throw new Error(`thalweg train failed: ${printed.errors.trim()}`);
      return { summary: JSON.parse(printed.output) as TrainSummary, seconds: this.seconds };
    });
  }

  get seconds(): number {
    return (performance.now() - this.startedMs) / 1000;
  }

  all<Kind extends Logged['event']>(kind: Kind): LoggedAs<Kind>[] {
    const fresh = readFileSync(this.log).subarray(this.readBytes);
    const whole = fresh.subarray(0, fresh.lastIndexOf('\n') + 1);
    this.readBytes += whole.length;
    for (const line of whole.toString().split('\n')) if (line) this.events.push(JSON.parse(line) as Logged);
    return this.events.filter((each): each is LoggedAs<Kind> => each.event === kind);
  }

  /** Waits for an iteration, and returns the process id of a worker. */
  async victimAt(iteration: number): Promise<number> {
    while (!this.all('iteration').some((each) => each.iteration >= iteration)) {
      if (this.isOver) throw new Error(`the run ended before iteration ${iteration}`);
      await sleep(POLL_MS);
    }
    return this.all('worker-joined')[0].pid;
  }
}
