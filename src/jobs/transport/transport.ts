import { resolve } from 'node:path';
import { checkThat } from '../../checks.js';
import type { Cluster } from '../../cluster/cluster.js';
import type { CloudSource, NumberSource } from '../../data/clouds.js';
import { recordOf } from '../../data/generated.js';
import { InputError } from '../../errors.js';
import type { ReadingOptions } from '../../formats/reader.js';
import { checkOutput } from '../../models/deliver.js';
import { splitOptions, type RunOptions, type StoreOptions } from '../run-options.js';
import { runNewJob, type Session } from '../stored-job.js';
import { couple, type TransportResult } from './couple.js';
import { MASS_OPTIONS } from './inputs.js';
import { checkTransportSettings, OUTPUT_NAMES, type TransportSettings } from './settings.js';
import type { TransportTask } from './task.js';

export type { TransportResult, TransportSummary } from './couple.js';

export interface TransportOptions extends TransportSettings, RunOptions, StoreOptions, ReadingOptions {
  /** In place of `cost`: a row for each source point and a column for each target point. */
  costMatrix?: NumberSource;
  /** In place of `mass`: one for each point. A side without them has equal masses that add up to 1. */
  sourceMasses?: ArrayLike<number>;
  targetMasses?: ArrayLike<number>;
}

const isPath = (value: unknown) => typeof value === 'string';

async function checkOutputs({ paths, settings }: TransportTask): Promise<void> {
  const outputs = OUTPUT_NAMES.map((name) => settings[name]).filter(isPath);
  if (new Set(outputs).size < outputs.length) throw new InputError('two outputs have the same path');
  for (const output of outputs) await checkOutput(output, paths.filter(isPath), 'the result');
}

/** Solves entropic optimal transport between two clouds of points. */
export async function transport(
  cluster: Cluster,
  source: CloudSource,
  target: CloudSource,
  options: TransportOptions = {},
): Promise<TransportResult> {
  const [run, { costMatrix, sourceMasses, targetMasses, encoding, ...given }] = splitOptions(options);
  const settings = checkTransportSettings(given, costMatrix !== undefined);
  for (const name of OUTPUT_NAMES)
    if (settings[name] && isPath(settings[name])) settings[name] = resolve(settings[name]);
  const masses = [sourceMasses, targetMasses];
  masses.forEach((each, side) =>
    checkThat(
      MASS_OPTIONS[side],
      each,
      Array.isArray(each) || ArrayBuffer.isView(each),
      'an array of numbers',
    ),
  );
  const hasMasses = masses.some(Boolean);
  if (hasMasses && settings.mass !== undefined)
    throw new InputError('give masses as a column or as arrays, not both');
  const sources = [source, target, ...(costMatrix === undefined ? [] : [costMatrix])];
  const task = { paths: sources.map(recordOf), ...(hasMasses && { masses: null }), settings, selves: [] };
  await checkOutputs(task);
  const work = (session: Session<TransportTask>) => couple(session, { sources, masses }, run.signal);
  return runNewJob<TransportTask, TransportResult>(cluster, run, { kind: 'transport', task, encoding }, work);
}

export async function resumeTransport(
  session: Session<TransportTask>,
  signal?: AbortSignal,
): Promise<TransportResult> {
  const { task } = session.saved;
  if (task.paths.includes(null) || task.masses === null)
    throw new InputError("the job's data was in its driver's memory, so it cannot be resumed");
  await checkOutputs(task);
  return couple(session, { sources: task.paths as CloudSource[] }, signal);
}
