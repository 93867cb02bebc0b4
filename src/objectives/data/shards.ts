import { createHash } from 'node:crypto';
import type { Parse, ShardSummary, Summarise } from '../../../actors/shard.js';
import { InputError } from '../../errors.js';
import { requirePlainText, splitAtLines } from '../../formats/lines.js';
import { distinctOf } from '../../formats/rows.js';
import { openSources, type DataSource } from '../../formats/sources.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft, Value } from '../../runtime/driver/lineage.js';
import { groupName } from '../../runtime/group.js';

export type { DataSource };

const SHARD_BYTES = { least: 256 << 10, usual: 4 << 20, most: 64 << 20 };

/** The data as it was parsed, before it is dealt out to a grid. */
export interface Shards {
  value: Value;
  group: string;
  firstRows: number[];
  /** What messages call the data. */
  name: string;
  rows: number;
  nonzeros: number;
  largestIndex: number;
  sawIndexZero: boolean;
  /** Ascending, or null if there are too many to be classes. */
  distinctLabels: number[] | null;
  /** The file and line of the first row that has no label. */
  unlabelledAt?: string;
  /** And of the first that has a list of labels. */
  severalLabelsAt?: string;
  /** Changes if any byte of the data does. */
  fingerprint: string;
}

function shardBytesFor(totalBytes: number): number {
  const { least, usual, most } = SHARD_BYTES;
  return Math.ceil(Math.max(least, Math.min(usual, totalBytes / 8), Math.min(most, totalBytes / 4096)));
}

/** Has the hosts parse the files, each its own byte ranges. The result is persisted. */
export async function readShards(job: Job, data: DataSource[]): Promise<Shards> {
  const inputs = await openSources(data, job);
  const files = inputs.map((input) => ({ name: input.name, source: job.offer(input) }));
  for (const input of inputs) await requirePlainText(input);
  const name = inputs.length === 1 ? inputs[0].name : `${inputs[0].name} and the other files`;
  const bytes = inputs.reduce((sum, input) => sum + input.size, 0);
  job.emit({ event: 'loading', bytes });
  const ranges: Parse['ranges'] = [];
  for (const [file, input] of inputs.entries()) {
    for (const [start, end] of await splitAtLines(input, shardBytesFor(bytes)))
      ranges.push([file, start, end]);
  }
  if (ranges.length === 0) ranges.push([0, 0, 0]);

  const group = groupName('shard', 'data', ranges.length);
  const parse: Draft<Parse> = { type: 'parse', files, ranges, hashes: null };
  const value = job.persist(job.define<Parse>(group, parse));
  const summaries = await job.collect<Summarise, ShardSummary>(group, { type: 'summarise', shards: value });
  const hashes = summaries.map((summary) => summary.hash);
  job.lineage.rewrite(value, { ...parse, hashes } as Parse);

  /** The file and line of the first shard for which `lineOf` gives one. */
  const locate = (lineOf: (summary: ShardSummary) => number | undefined) => {
    const found = summaries.findIndex(lineOf);
    if (found < 0) return undefined;
    const [file] = ranges[found];
    const before = summaries.reduce(
      (sum, { lines }, i) => sum + (i < found && ranges[i][0] === file ? lines : 0),
      0,
    );
    return `${inputs[file].name}:${before + (lineOf(summaries[found]) ?? 0)}`;
  };
  const fault = summaries.find((summary) => summary.fault)?.fault;
  if (fault) throw new InputError(`${locate((summary) => summary.fault?.line)}: ${fault.cause}`);
  const repeatedAt = locate((summary) => summary.repeatedIndexLine);
  if (repeatedAt)
    job.emit({
      event: 'notice',
      message: `${repeatedAt}: an index is repeated; its values are added up, here and on any later line`,
    });

  const firstRows = [0];
  for (const { rows } of summaries) firstRows.push(firstRows[firstRows.length - 1] + rows);
  const labels = summaries.map((summary) => summary.distinctLabels);
  return {
    value,
    group,
    firstRows,
    name,
    rows: firstRows[summaries.length],
    nonzeros: summaries.reduce((sum, { nonzeros }) => sum + nonzeros, 0),
    largestIndex: summaries.reduce((most, { largestIndex }) => Math.max(most, largestIndex), -1),
    sawIndexZero: summaries.some((summary) => summary.sawIndexZero),
    distinctLabels: labels.includes(null)
      ? null
      : (distinctOf(labels.flat() as number[])?.sort((a, b) => a - b) ?? null),
    unlabelledAt: locate((summary) => summary.unlabelledLine),
    severalLabelsAt: locate((summary) => summary.severalLabelsLine),
    fingerprint: createHash('sha256').update(hashes.join()).digest('hex'),
  };
}

export function requireLabelledRows({ name, rows, unlabelledAt }: Shards): void {
  if (rows === 0) throw new InputError(`${name} has no rows`);
  if (unlabelledAt) throw new InputError(`${unlabelledAt}: the line has no label`);
}

export function requireOneLabelARow({ severalLabelsAt }: Shards): void {
  if (!severalLabelsAt) return;
  throw new InputError(
    `${severalLabelsAt}: the line has a list of labels, which this loss does not take; write decimals with a point`,
  );
}
