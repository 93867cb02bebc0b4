import { resolve } from 'node:path';
import type { Cluster } from '../../cluster/cluster.js';
import type { CloudSource } from '../../data/clouds.js';
import { recordOf } from '../../data/generated.js';
import { InputError } from '../../errors.js';
import { checkOutput } from '../../models/deliver.js';
import { check } from '../../options/check.js';
import { splitOptions } from '../run-options.js';
import { runNewJob, type Session } from '../stored-job.js';
import { couple, type TransportResult } from './couple.js';
import { MASS_OPTIONS } from './inputs.js';
import { numberArray, type TransportOptions } from './options.js';
import { checkTransportSettings, OUTPUT_NAMES } from './settings.js';
import type { TransportTask } from './task.js';

export type { TransportResult, TransportSummary } from './couple.js';
export type { TransportOptions };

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
  masses.forEach((each, side) => check(MASS_OPTIONS[side], each, numberArray));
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
