/** What reading LIBSVM text and reading tables have in common. */
import { createHash } from 'node:crypto';
import type { SurveyRows } from '../../../actors/generated/rows.js';
import type { Generator } from '../../../actors/generated/source.js';
import type { Parse, ShardSummary, Summarise } from '../../../actors/shard.js';
import type { Encode } from '../../../actors/tables.js';
import { InputError } from '../../errors.js';
import type { Format } from '../../formats/detect.js';
import type { Input } from '../../formats/input.js';
import type { TableEncoding } from '../../formats/tables/encoding.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft, Value } from '../../runtime/driver/lineage.js';
import { groupName } from '../../runtime/group.js';
import type { Source } from '../../runtime/protocol.js';

export interface Offered {
  input: Input;
  source: Source;
  format: Format;
}

export interface Parsed {
  value: Value;
  group: string;
  summaries: ShardSummary[];
  /** The file and line of the first shard for which `lineOf` gives one. */
  locate: (lineOf: (summary: ShardSummary) => number | undefined) => string | undefined;
  fingerprint: string;
  table?: TableEncoding;
  isWeighted?: boolean;
  generator?: Generator;
}

/** `fileOf` has each shard's file, and `place` puts a line of a file into words. Throws the earliest fault. */
export async function parseOnShards(
  job: Job,
  recipe: Draft<Parse> | Draft<Encode> | SurveyRows,
  fileOf: number[],
  place: (file: number, line: number) => string,
): Promise<Parsed> {
  const group = groupName('shard', 'data', fileOf.length);
  const value = job.persist(job.lineage.define(group, recipe));
  const summaries = await job.collect<Summarise, ShardSummary>(group, { type: 'summarise', shards: value });
  const hashes = summaries.map((summary) => summary.hash);
  if ('hashes' in recipe) job.lineage.rewrite(value, { ...recipe, hashes } as Parse);

  const locate: Parsed['locate'] = (lineOf) => {
    const found = summaries.findIndex(lineOf);
    if (found < 0) return undefined;
    const file = fileOf[found];
    const before = summaries.reduce(
      (sum, { lines }, i) => sum + (i < found && fileOf[i] === file ? lines : 0),
      0,
    );
    return place(file, before + (lineOf(summaries[found]) ?? 0));
  };
  const fault = summaries.find((summary) => summary.fault)?.fault;
  if (fault) throw new InputError(`${locate((summary) => summary.fault?.line)}: ${fault.cause}`);
  return {
    value,
    group,
    summaries,
    locate,
    fingerprint: createHash('sha256').update(hashes.join()).digest('hex'),
  };
}

/** The answers in order, asked for a few at a time so that the driver never holds them all. */
export async function* inWaves<Item, Answer>(
  items: Item[],
  atOnce: number,
  ask: (item: Item, index: number) => Promise<Answer>,
): AsyncGenerator<Answer> {
  for (let first = 0; first < items.length; first += atOnce)
    yield* await Promise.all(items.slice(first, first + atOnce).map((item, k) => ask(item, first + k)));
}
