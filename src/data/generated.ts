/** Data that the hosts make from a seed, so that it is never stored or sent to them. */
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import type { SurveyRows } from '../../actors/generated/rows.js';
import { titleOf, type Generator } from '../../actors/generated/source.js';
import { checkOptions } from '../options/check.js';
import { type Declarations } from '../options/declaration.js';
import { text, whole } from '../options/kinds.js';
import { absolute, nameOf } from './sources.js';
import type { Job } from '../runtime/driver/job.js';
import type { RowsSummary } from '../formats/rows.js';
import type { Parsed } from './parsed.js';
import { fingerprintOf, ShardGroup } from './shard-group.js';

const MOST_ROWS = 2 ** 36;
const MOST_PARAMETER_BYTES = 1 << 16;
const SHARDS = { rows: 1 << 16, leastRows: 1 << 11, few: 8, most: 4096 };

export interface GeneratedData {
  /** The name of a `RowGenerator`, or for transport a `PointGenerator`, that the hosts' modules export. */
  generator: string;
  /** How many rows or points there are. */
  rows: number;
  /** Another seed gives other data. */
  seed?: number;
  /** The generator's second argument: up to 64 KiB of what JSON can hold. */
  parameters?: unknown;
}

export const isGenerated = (source: unknown): source is GeneratedData =>
  typeof source === 'object' && source !== null && 'generator' in source;

function isSmallJson(value: unknown): boolean {
  try {
    const text = JSON.stringify(value);
    return Buffer.byteLength(text) <= MOST_PARAMETER_BYTES && isDeepStrictEqual(JSON.parse(text), value);
  } catch {
    return false;
  }
}

const SMALL_JSON = 'up to 64 KiB of plain JSON';
/** A message shows the value's type, since the value may be long. */
const smallJson = v.pipe(
  v.unknown(),
  v.rawCheck(({ dataset: { value }, addIssue }) => {
    if (!isSmallJson(value)) addIssue({ message: SMALL_JSON, input: typeof value });
  }),
);

export const GENERATED_OPTIONS = {
  generator: { kind: text, help: "a generator that the hosts' modules export", isRequired: true },
  rows: { kind: whole(1, MOST_ROWS), help: 'how many rows or points there are', isRequired: true },
  seed: { kind: whole(0), help: 'another seed gives other data', default: 0 },
  parameters: { kind: { schema: smallJson, expected: SMALL_JSON }, help: "the generator's second argument" },
} satisfies Declarations<GeneratedData>;

function checkGenerated({ generator, rows, ...rest }: GeneratedData): GeneratedData {
  const required = { generator: generator ?? null, rows: rows ?? null };
  return structuredClone(checkOptions({ ...required, ...rest }, GENERATED_OPTIONS));
}

/** What messages call the data. */
export const nameOfGenerated = ({ generator }: GeneratedData) => titleOf({ name: generator });

/** What a checkpoint keeps of a source: null for one that is in the driver's memory. */
export const recordOf = (source: unknown) =>
  typeof source === 'string' ? absolute(source) : isGenerated(source) ? checkGenerated(source) : null;

/** For a message about any of the sources. */
export const namesOf = (records: ReturnType<typeof recordOf>[]) =>
  records
    .flatMap((each) => (each === null ? [] : isGenerated(each) ? nameOfGenerated(each) : nameOf(each)))
    .join(' or ');

export function generatorFor(job: Job, data: GeneratedData): Generator {
  const { generator: name, seed = GENERATED_OPTIONS.seed.default, parameters } = checkGenerated(data);
  job.team.usesModules = true;
  return { name, seed, parameters: JSON.stringify(parameters) ?? null };
}

/** Has the hosts make every row once, for the labels and the facts that a parser finds. */
export async function surveyGenerated(job: Job, data: GeneratedData): Promise<Parsed> {
  const [generator, { rows }] = [generatorFor(job, data), data];
  const wanted = Math.max(rows / SHARDS.rows, Math.min(SHARDS.few, rows / SHARDS.leastRows));
  const fileOf = new Array<number>(Math.min(SHARDS.most, Math.ceil(wanted))).fill(0);
  const shards = new ShardGroup(job, fileOf, () => titleOf(generator));
  const made = await shards.make<SurveyRows, RowsSummary>({ type: 'survey-rows', generator, rows });
  return { ...made, shards, fingerprint: fingerprintOf(made.summaries), generator };
}
