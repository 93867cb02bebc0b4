/** Keeps the record of a job that someone watches, and writes its report. No other job loads this. */
import { relative, resolve } from 'node:path';
import { fileCause, InputError, messageOf } from '../errors.js';
import { writeAtomically } from '../files.js';
import { isUrl } from '../formats/remote/address.js';
import { nameOf } from '../data/sources.js';
import { shortfallOf } from '../minimizer/advice.js';
import { checkOutput, realPathOf } from '../models/deliver.js';
import { isGenerated, nameOfGenerated, type GeneratedData } from '../data/generated.js';
import { jobPage } from '../report/job-page.js';
import { renderPage } from '../report/page.js';
import { JobRecord, type Subject } from '../report/record.js';
import type { Job } from '../runtime/driver/job.js';
import type { Membership } from '../runtime/driver/membership.js';
import type { RunOptions } from './run-options.js';
import { commandOf, type Description } from './saved.js';
import type { Summary } from './summary.js';
import { sourcesOf, type TrainTask } from './training/task.js';
import { OUTPUT_NAMES } from './transport/settings.js';
import type { TransportTask } from './transport/task.js';

/** Of any kind of job, even one from a later release. */
type Task = Partial<Omit<TrainTask, 'settings'> & TransportTask>;

const DIVERGENCE_RUNS = ['source', 'target', 'both'];

/** A report is passed around, so it says no more of the file system than it must. */
function shown(path: string | GeneratedData | null): string | null {
  if (path === null) return null;
  if (isGenerated(path)) return nameOfGenerated(path);
  if (path === '-' || isUrl(path)) return nameOf(path);
  const near = relative('', path);
  return near === '' || near.startsWith('..') ? path : near;
}

function subjectOf({ kind, task }: Description): Subject {
  const { paths = [], settings = {}, validation, init, output, path, selves = [] } = task as Task;
  const files = {
    validation,
    init,
    output: output ?? undefined,
    ...Object.fromEntries(OUTPUT_NAMES.map((name) => [name, settings[name]])),
  };
  const named = Object.entries(files).flatMap(([name, file]) =>
    file === undefined ? [] : [[name, [file].flat().map(shown)] as const],
  );
  return {
    command: commandOf({ kind, task }),
    inputs: paths.map(shown),
    settings: { ...settings, ...path, ...Object.fromEntries(named) },
    measure: kind === 'transport' ? 'Marginal error' : 'Gradient norm',
    runs: settings.divergence ? DIVERGENCE_RUNS.slice(selves.length) : undefined,
  };
}

export class Watch {
  record?: JobRecord;
  private readonly report?: string;

  constructor(
    private readonly options: RunOptions & { output?: string },
    private readonly membership: Membership,
  ) {
    this.report = options.report && resolve(options.report);
  }

  /** Finds out whether the report could be written, and that it would replace none of the job's files. */
  async check(description?: Description): Promise<void> {
    const { report, output } = this.options;
    if (report === undefined) return;
    const task = description?.task as Task | undefined;
    const read = task ? [...sourcesOf(task as TrainTask), task.init] : [];
    const written = [output, task?.output, ...OUTPUT_NAMES.map((name) => task?.settings?.[name])];
    await checkOutput(
      report,
      read.filter((path) => typeof path === 'string'),
      'the report',
    );
    const [own, ...others] = await Promise.all(
      [report, ...written.filter((path) => typeof path === 'string')].map(realPathOf),
    );
    if (others.includes(own))
      throw new InputError(`cannot write the report to ${report}: another output has that path`);
  }

  async over<Result extends { summary: Summary }>(
    job: Job,
    description: Description,
    work: () => Promise<Result>,
  ) {
    const { signal, onRecord } = this.options;
    const record = (this.record = new JobRecord(job, this.membership, subjectOf(description)));
    onRecord?.(record);
    try {
      const result = await work();
      record.end({ summary: { ...result.summary }, advice: shortfallOf(result.summary) });
      return result;
    } catch (error) {
      record.end({ error: messageOf(error), interrupted: signal?.aborted ?? false });
      throw error;
    } finally {
      await this.write(record);
    }
  }

  /** A job's result is not given up for its report. */
  private async write(record: JobRecord): Promise<void> {
    const { report: path } = this;
    if (path === undefined) return;
    const error = await writeAtomically(path, (append) =>
      append(Buffer.from(renderPage(jobPage(record, false)))),
    ).catch(fileCause);
    record.job.emit({ event: 'report', path, ...(error && { error }) });
  }
}
