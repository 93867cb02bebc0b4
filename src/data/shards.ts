/** The way in for rows to train on or to score, whatever they come as. */
import type { ShardSummary } from '../../actors/shard/read.js';
import type { FindStrayLabel, Parse } from '../../actors/shard/rows.js';
import { InputError } from '../errors.js';
import { warning } from '../events.js';
import { delimited } from '../formats/delimited/index.js';
import { isTableFormat } from '../formats/index.js';
import { libsvm } from '../formats/libsvm/index.js';
import { splitAtLines } from '../formats/lines.js';
import { TABLE_OPTIONS } from '../formats/options.js';
import { distinctOf, type RowsSummary } from '../formats/rows.js';
import { sum } from '../kernels/arrays.js';
import type { Loss } from '../losses/loss.js';
import { optionsIn } from '../options/check.js';
import type { Job } from '../runtime/driver/job.js';
import { readFiles, type DataSource, type Files } from './files.js';
import { isGenerated, nameOfGenerated, surveyGenerated, type GeneratedData } from './generated.js';
import { renumbered } from './indices.js';
import { asLongClasses } from './labels.js';
import { readPairRows } from './pairs.js';
import type { Parsed, Purpose, Shards } from './parsed.js';
import { fingerprintOf, firstRowsOf, ShardGroup } from './shard-group.js';
import { readTableRows } from './table-rows.js';

export type { DataSource, Purpose };
/** Generated data stands alone, and is never one of several sources. */
export type RowSource = DataSource | GeneratedData;

function distinctLabelsIn(summaries: RowsSummary[]): number[] | null {
  const labels = summaries.map((summary) => summary.distinctLabels);
  return labels.includes(null)
    ? null
    : (distinctOf(labels.flat() as number[])?.sort((a, b) => a - b) ?? null);
}

/** The classes, if some labels are whole numbers too long for a double. */
function longClassesIn(summaries: RowsSummary[], { wantsClasses }: Purpose): string[] | null {
  const long = new Set(summaries.flatMap(({ longLabels = [] }) => longLabels));
  const rounded = new Set([...long].map(Number));
  const others = distinctLabelsIn(summaries)?.filter((label) => !rounded.has(label));
  if (long.size === 0 || !others) return null;
  return asLongClasses(
    [...long, ...others.map(String)],
    sum(summaries.map(({ rows }) => rows)),
    wantsClasses,
  );
}

async function readSparseRows(
  job: Job,
  { files: offered, shardBytes }: Files,
  purpose: Purpose,
): Promise<Parsed> {
  const ranges: Parse['ranges'] = [];
  for (const [file, { input }] of offered.entries())
    for (const [start, end] of await splitAtLines(input, shardBytes)) ranges.push([file, start, end]);
  if (ranges.length === 0) ranges.push([0, 0, 0]);
  const files = offered.map(({ input, source }) => ({ name: input.name, source }));
  const shards = new ShardGroup(
    job,
    ranges.map(([file]) => file),
    (file, line) => `${files[file].name}:${line}`,
  );
  const [{ name: format }, hashing] = [
    offered[0].format ?? libsvm,
    job.checkpointStore.format === 1 ? 'sha256' : 'gmac',
  ] as const;
  const parse = async (classes: string[] | null) => {
    const made = await shards.make<Parse, RowsSummary>({
      type: 'parse',
      format,
      files,
      ranges,
      classes,
      hashes: null,
      hashing,
    });
    return { ...made, shards, classNames: classes, fingerprint: fingerprintOf(made.summaries) };
  };
  const parsed = await parse(purpose.model?.names ?? null);
  const classes =
    purpose.model || job.checkpointStore.format < 3 ? null : longClassesIn(parsed.summaries, purpose);
  if (classes) job.unpersist(parsed.value);
  return classes ? parse(classes) : parsed;
}

/** The first file speaks for all, so a later one that is malformed gets that format's error. */
function isTabular(
  { files: [first, ...rest] }: Files,
  { options = {}, model, labels, keep }: Purpose,
): boolean {
  const { format, input } = first;
  if (!format) return model?.table !== undefined;
  const isTable = isTableFormat(format);
  const odd = rest.find(({ format: own }) => own && isTableFormat(own) !== isTable && own !== delimited);
  if (odd)
    throw new InputError(`${input.name} and ${odd.input.name} cannot be read together: only one is a table`);
  if (model && isTable !== (model.table !== undefined)) {
    const [found, wanted] = isTable ? ['a table', 'LIBSVM text'] : ['LIBSVM text', 'a table'];
    throw new InputError(`${input.name} is ${found}, and the model's training data is ${wanted}`);
  }
  const [flag] = Object.keys({ ...options, ...(labels && { labels }), ...(keep && { keep }) });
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

async function readGenerated(job: Job, data: GeneratedData, { options = {}, model, labels, keep }: Purpose) {
  const [flag] = Object.keys({ ...options, ...(labels && { labels }), ...(keep && { keep }) });
  if (flag) requireFiles([data], `${flag} is an option for tables`);
  if (model?.table) requireFiles([data], "the model's training data is a table");
  return { name: nameOfGenerated(data), ...(await surveyGenerated(job, data)) };
}

/** Has the hosts parse the files, each its own byte ranges. */
function readStored(job: Job, data: DataSource[], purpose: Purpose) {
  const { options = {}, model, labels } = purpose;
  const expectsTable = model
    ? model.table !== undefined
    : Object.keys(options).length > 0 || labels !== undefined;
  const width = model?.table && model.table.names.length - 1;
  return readFiles(job, data, { expectsTable, separator: options.separator, width }, async (offered) => {
    const files = { ...offered, shardBytes: purpose.shardBytes ?? offered.shardBytes };
    job.emit({ event: 'loading', bytes: files.bytes });
    const readRows = isTabular(files, purpose) ? readTableRows : readSparseRows;
    return { name: files.name, ...(await readRows(job, files, purpose)) };
  });
}

function read(job: Job, data: RowSource[], purpose: Purpose): Promise<Parsed & { name: string }> {
  const { catalogue } = purpose.model ?? {};
  if (catalogue)
    return readPairRows(
      job,
      requireFiles(data, 'a ranking model reads a table'),
      purpose.options ?? {},
      catalogue,
      purpose.keep,
    );
  const forPairs = (['user', 'item'] as const).find((name) => purpose.options?.[name] !== undefined);
  if (forPairs && !purpose.findsRatings && !purpose.model?.table)
    throw new InputError(
      `${forPairs} names a column of a table of pairs, which is for the als and bpr losses, or for --factors`,
    );
  if (data.length === 1 && isGenerated(data[0])) return readGenerated(job, data[0], purpose);
  return readStored(job, requireFiles(data, 'cannot be one of several sources'), purpose);
}

/** The result is persisted. */
export async function readShards(job: Job, data: RowSource[], purpose: Purpose = {}): Promise<Shards> {
  const options = optionsIn(purpose.options ?? {}, TABLE_OPTIONS);
  const { summaries, shards: readers, ...parsed } = await read(job, data, { ...purpose, options });
  const locate = (lineOf: (summary: RowsSummary) => number) => readers.locate(summaries, lineOf);
  const repeatedAt = locate((summary) => summary.repeatedIndexLine);
  if (repeatedAt)
    job.emit(
      warning(`${repeatedAt}: an index is repeated; its values are added up, here and on any later line`),
    );

  const firstRows = firstRowsOf(summaries);
  const shards: Shards = {
    ...parsed,
    readers,
    group: readers.name,
    firstRows,
    rows: firstRows[summaries.length],
    nonzeros: sum(summaries.map(({ nonzeros }) => nonzeros)),
    largestIndex: summaries.reduce((most, { largestIndex }) => Math.max(most, largestIndex), -1),
    sawIndexZero: summaries.some((summary) => summary.sawIndexZero),
    distinctLabels: distinctLabelsIn(summaries),
    unlabelledAt: locate((summary) => summary.unlabelledLine),
    severalLabelsAt: locate((summary) => summary.severalLabelsLine),
  };
  if (!purpose.model && shards.severalLabelsAt && shards.largestIndex < 0)
    job.emit(
      warning(
        `${shards.name} is read as LIBSVM rows with several labels and no features; if it is a table, give --label`,
      ),
    );
  return purpose.model?.indices ? renumbered(job, shards, purpose.model.indices) : shards;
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

export async function requireDomain(
  { readers, value }: Shards,
  name: string,
  { domain }: Loss,
): Promise<void> {
  if (!domain) return;
  const message = { type: 'find-stray-label', shards: value, takesZero: domain === 'not negative' } as const;
  const found = await readers.job.collect<FindStrayLabel, ShardSummary>(readers.name, message);
  const at = readers.locate(found, ({ fault }) => fault?.line);
  const label = found.find(({ fault }) => fault)?.fault?.cause;
  if (at)
    throw new InputError(
      `${at}: the label is ${label}, and those of the ${name} loss must be ${domain === 'positive' ? 'above 0' : '0 or more'}`,
    );
}
