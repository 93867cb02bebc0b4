import type { Generator } from '../../../actors/generated/source.js';
import type { Parse } from '../../../actors/shard.js';
import { InputError } from '../../errors.js';
import { formatOf } from '../../formats/detect.js';
import { requirePlainText, splitAtLines } from '../../formats/lines.js';
import { distinctOf } from '../../formats/rows.js';
import { openSources, type DataSource } from '../../formats/sources.js';
import type { TableEncoding } from '../../formats/tables/encoding.js';
import { optionsIn, TABLE_CHECKS, type TableOptions } from '../../formats/tables/options.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft, Value } from '../../runtime/driver/lineage.js';
import { isGenerated, nameOfGenerated, surveyGenerated, type GeneratedData } from './generated.js';
import { parseOnShards, type Offered, type Parsed } from './parsing.js';

export type { DataSource };
/** Generated data stands alone, and is never one of several sources. */
export type RowSource = DataSource | GeneratedData;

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
  /** If the data is a table. */
  table?: TableEncoding;
  /** Whether it has a column of weights. */
  isWeighted?: boolean;
  /** If the rows are generated. The shards then hold only their labels. */
  generator?: Generator;
}

/** With no `model`, the data is for training, and a table's encoding is made from it. */
export interface Purpose {
  options?: TableOptions;
  model?: { table?: TableEncoding };
  /** Whether every row is kept and no label is read, as for predictions. */
  isUnlabelled?: boolean;
  /** By default it follows the data's size. It changes no row. */
  shardBytes?: number;
}

function shardBytesFor(totalBytes: number): number {
  const { least, usual, most } = SHARD_BYTES;
  return Math.ceil(Math.max(least, Math.min(usual, totalBytes / 8), Math.min(most, totalBytes / 4096)));
}

async function parseLibsvmFiles(job: Job, offered: Offered[], shardBytes: number): Promise<Parsed> {
  const ranges: Parse['ranges'] = [];
  for (const [file, { input }] of offered.entries())
    for (const [start, end] of await splitAtLines(input, shardBytes)) ranges.push([file, start, end]);
  if (ranges.length === 0) ranges.push([0, 0, 0]);
  const files = offered.map(({ input, source }) => ({ name: input.name, source }));
  const hashing = job.vault.format === 1 ? 'sha256' : 'gmac';
  const parse: Draft<Parse> = { type: 'parse', files, ranges, hashes: null, hashing };
  const place = (file: number, line: number) => `${files[file].name}:${line}`;
  return parseOnShards(
    job,
    parse,
    ranges.map(([file]) => file),
    place,
  );
}

/** The first file that has anything in it speaks for all, so a later one that is malformed gets that format's error. */
function isTabular(offered: Offered[], { options = {}, model }: Purpose): boolean {
  const [first = offered[0], ...rest] = offered.filter(({ format }) => format !== 'empty');
  const { format, input } = first;
  if (format === 'empty') return model?.table !== undefined;
  const isTable = format !== 'libsvm';
  const odd = rest.find((other) =>
    isTable ? other.format === 'libsvm' : ['npy', 'parquet'].includes(other.format),
  );
  if (odd)
    throw new InputError(`${input.name} and ${odd.input.name} cannot be read together: only one is a table`);
  if (model && isTable !== (model.table !== undefined)) {
    const [found, wanted] = isTable ? ['a table', 'LIBSVM text'] : ['LIBSVM text', 'a table'];
    throw new InputError(`${input.name} is ${found}, and the model's training data is ${wanted}`);
  }
  const [flag] = Object.keys(options);
  if (!isTable && flag)
    throw new InputError(
      `${input.name} is LIBSVM text, and ${flag} is an option for tables; if it is a table, give --separator`,
    );
  return isTable;
}

/** For what reads only files. */
export function requireFiles(data: RowSource[], why: string): DataSource[] {
  const generated = data.find(isGenerated);
  if (generated) throw new InputError(`${nameOfGenerated(generated)} is generated data, and ${why}`);
  return data as DataSource[];
}

async function readGenerated(job: Job, data: GeneratedData, options: TableOptions, { model }: Purpose) {
  const [flag] = Object.keys(options);
  if (flag) requireFiles([data], `${flag} is an option for tables`);
  if (model?.table) requireFiles([data], "the model's training data is a table");
  return { name: nameOfGenerated(data), ...(await surveyGenerated(job, data)) };
}

/** Has the hosts parse the files, each its own byte ranges. */
async function readFiles(job: Job, data: DataSource[], options: TableOptions, purpose: Purpose) {
  const expectsTable = purpose.model ? purpose.model.table !== undefined : Object.keys(options).length > 0;
  const inputs = await openSources(data, job);
  const sources = inputs.map((input) => job.offer(input));
  const offered: Offered[] = [];
  for (const [k, input] of inputs.entries()) {
    await requirePlainText(input);
    const format = await formatOf(input, expectsTable);
    offered.push({
      input,
      source: sources[k],
      format: format === 'libsvm' && options.separator ? 'text' : format,
    });
  }
  const name = inputs.length === 1 ? inputs[0].name : `${inputs[0].name} and the other files`;
  const bytes = inputs.reduce((sum, input) => sum + input.size, 0);
  job.emit({ event: 'loading', bytes });
  const parse = isTabular(offered, { ...purpose, options })
    ? (await import('./tables.js')).parseTables
    : parseLibsvmFiles;
  return { name, ...(await parse(job, offered, purpose.shardBytes ?? shardBytesFor(bytes), purpose)) };
}

/** The result is persisted. */
export async function readShards(job: Job, data: RowSource[], purpose: Purpose = {}): Promise<Shards> {
  const options = optionsIn<TableOptions>(purpose.options ?? {}, TABLE_CHECKS);
  const { name, summaries, locate, ...parsed } = await (data.length === 1 && isGenerated(data[0])
    ? readGenerated(job, data[0], options, purpose)
    : readFiles(job, requireFiles(data, 'cannot be one of several sources'), options, purpose));
  const repeatedAt = locate((summary) => summary.repeatedIndexLine);
  if (repeatedAt)
    job.emit({
      event: 'notice',
      message: `${repeatedAt}: an index is repeated; its values are added up, here and on any later line`,
    });

  const firstRows = [0];
  for (const { rows } of summaries) firstRows.push(firstRows[firstRows.length - 1] + rows);
  const labels = summaries.map((summary) => summary.distinctLabels);
  const shards: Shards = {
    ...parsed,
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
  };
  if (!purpose.model && shards.severalLabelsAt && shards.largestIndex < 0) {
    const message = `${name} is read as LIBSVM rows with several labels and no features; if it is a table, give --label`;
    job.emit({ event: 'notice', message });
  }
  return shards;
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
