/** A model to fit to a LIBSVM file, and our way of fitting it. */
import { readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { claim } from '../scenario.js';
import { objectiveOf, readRows, type Goal, type Row, type Weights } from './objective.js';
import { execute } from './programs.js';
import { GAP, type Entrant } from './race.js';
import { runJob, thalweg } from './thalweg.js';
import { hashOf, type Workspace } from './workspace.js';

export const LOGISTIC: Goal = { loss: 'logistic', penalty: 'l2', c: 1 };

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
    const name = [basename(this.path), this.goal.loss, this.goal.penalty, this.goal.c].join('-');
    return this.space.remember(`${name}/${what}`, [this.bytes, key], work);
  }

  /** The objective of a saved model. */
  async judge(path: string, read: (bytes: Buffer) => Weights | Promise<Weights>): Promise<number> {
    const bytes = await readFile(path);
    const hash = hashOf(bytes);
    const objective = this.objectives.get(hash) ?? objectiveOf(this.rows, this.goal, await read(bytes));
    this.objectives.set(hash, objective);
    return objective;
  }

  /** The flags say what to fit, and nothing of how. */
  command(...flags: (string | number)[]): string[] {
    const { loss, penalty, c, intercept } = this.goal;
    return thalweg(
      ...['train', this.path, '-o', this.model, '--loss', loss],
      ...(penalty === 'l1' ? ['--l1', 1 / (c * this.rows.length)] : ['-c', c]),
      ...(intercept ? [] : ['--no-intercept']),
      ...flags,
    );
  }

  /** That of a run of ours to a hundredth of the gap. A peer that ends far from it on either side fails its line. */
  optimum(): Promise<number> {
    return this.remember('optimum', GAP, async () => {
      await this.fit(['--gap', GAP / 100]);
      return this.judgeOurs();
    });
  }

  /** Without an optimum, the judge only confirms the objective that the run reports. */
  entrant(flags: string[] = [], optimum?: number): Entrant {
    return {
      name: ['Thalweg', ...flags].join(' '),
      run: async () => {
        const { summary, timing } = await this.fit(flags);
        return {
          ...timing,
          method: summary.solver,
          digest: summary.digest,
          gap: (await this.judgeOurs()) / (optimum ?? summary.objective) - 1,
        };
      },
    };
  }

  private async fit(flags: (string | number)[]) {
    const job = await runJob(this.space, this.command(...flags));
    claim(job.summary.converged, 'Thalweg converges');
    return job;
  }

  private judgeOurs(): Promise<number> {
    return this.judge(this.model, async () => {
      const { printed } = await execute(this.space, thalweg('export', this.model, '--format', 'json'));
      const { intercept, weights } = JSON.parse(printed) as { intercept: number[]; weights: number[][] };
      return Float64Array.from([intercept, ...weights].flat());
    });
  }
}
