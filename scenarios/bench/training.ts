/** A model to fit, and our way of fitting it. */
import { readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { objectiveOf, readRows, type Goal, type Row, type Weights } from './objective.js';
import { execute } from './programs.js';
import { byIterations, type Entrant, type Outcome } from './race.js';
import { buildHash, runJob, thalweg, traceJob, type Iteration } from './thalweg.js';
import { hashOf, type Workspace } from './workspace.js';

const MOST_ITERATIONS = 20_000;

export const LOGISTIC: Goal = { loss: 'logistic', penalty: 'l2' };

let lastRead: { path: string; rows: Row[] } | undefined;

export class Training {
  /** By the hash of a model's file. */
  private readonly objectives = new Map<string, number>();
  private readonly model: string;

  private constructor(
    readonly space: Workspace,
    readonly path: string,
    private readonly bytes: number,
    readonly goal: Goal,
    readonly rows: Row[],
  ) {
    this.model = join(space.scratch, 'thalweg.model');
  }

  /** Reading the data also brings it into the page cache, for whichever side runs first. */
  static async of(space: Workspace, path: string, goal: Goal): Promise<Training> {
    if (lastRead?.path !== path) lastRead = { path, rows: await readRows(path) };
    return new Training(space, path, (await stat(path)).size, goal, lastRead.rows);
  }

  remember<T>(what: string, key: unknown, work: () => Promise<T>): Promise<T> {
    const { loss, penalty } = this.goal;
    return this.space.remember(`${basename(this.path)}-${loss}-${penalty}/${what}`, [this.bytes, key], work);
  }

  /** The objective of a saved model. */
  async judge(path: string, read: (bytes: Buffer) => Weights | Promise<Weights>): Promise<number> {
    const bytes = await readFile(path);
    const hash = hashOf(bytes);
    const objective = this.objectives.get(hash) ?? objectiveOf(this.rows, this.goal, await read(bytes));
    this.objectives.set(hash, objective);
    return objective;
  }

  /** LIBLINEAR has no intercept that goes unpenalised, so only a softmax has one. */
  command(...flags: (string | number)[]): string[] {
    const { loss, penalty } = this.goal;
    return thalweg(
      ...['train', this.path, '-o', this.model, '--loss', loss],
      ...(penalty === 'l1' ? ['--l1', 1 / this.rows.length, '--l2', 0] : ['-c', 1]),
      ...(loss === 'softmax' ? [] : ['--no-intercept']),
      ...flags,
    );
  }

  /** Our tight run, to the default tolerance however long that takes. */
  trace(): Promise<{ objective: number; iterations: Iteration[] }> {
    return this.remember('thalweg', buildHash(), async () => {
      console.error('  calibrating Thalweg');
      const { iterations } = await traceJob(this.space, this.command('--max-iterations', MOST_ITERATIONS));
      return { iterations, objective: await this.judgeOurs() };
    });
  }

  async run(optimum: number, flags: (string | number)[]): Promise<Outcome> {
    const { timing } = await runJob(this.space, this.command(...flags));
    const objective = await this.judgeOurs();
    return { ...timing, objective, gap: objective / optimum - 1 };
  }

  /** With no optimum from a peer, our tight run gives it. */
  async entrant(flags: string[] = [], optimum?: number): Promise<Entrant> {
    const { iterations, objective } = await this.trace();
    const least = optimum ?? objective;
    return {
      name: ['Thalweg', ...flags].join(' '),
      ...byIterations(iterations.map((each) => [each.seconds, each.objective / least - 1])),
      run: (count) => this.run(least, [...flags, '--max-iterations', count]),
    };
  }

  private judgeOurs(): Promise<number> {
    return this.judge(this.model, async () => {
      const { printed } = await execute(this.space, thalweg('export', this.model, '--format', 'json'));
      const { intercept, weights } = JSON.parse(printed) as { intercept: number[]; weights: number[][] };
      return Float64Array.from([intercept, ...weights].flat());
    });
  }
}

/** Another program that fits the same model. */
export interface Peer {
  /** The objective of its tight run. */
  tightest(): Promise<number>;
  /** One for each of its solvers. */
  entrants(optimum: number): Promise<Entrant[]>;
}
