/** The shard actors of one source, each with a piece of one of its files. */
import { createHash } from 'node:crypto';
import type { ShardSummary, Summarise } from '../../actors/shard/read.js';
import type { HoldSchema } from '../../actors/shard/schema.js';
import { InputError } from '../errors.js';
import { inputFromBytes } from '../formats/input.js';
import { pack } from '../formats/packed.js';
import { startsOf } from '../kernels/arrays.js';
import type { Message } from '../runtime/actor.js';
import type { Job } from '../runtime/driver/job.js';
import type { Draft, Value } from '../runtime/driver/lineage.js';
import { groupName } from '../runtime/group.js';

export const SHARDS_AT_ONCE = 32;

/** A persisted value, and what each shard's part says of itself. */
export interface Made<Summary> {
  value: Value;
  summaries: (Summary & { hash: string })[];
}

/** The answers in order, asked for a few at a time so that the driver never holds them all. */
export async function* inWaves<Answer>(
  count: number,
  atOnce: number,
  ask: (index: number) => Promise<Answer>,
): AsyncGenerator<Answer> {
  for (let first = 0; first < count; first += atOnce)
    yield* await Promise.all(
      Array.from({ length: Math.min(atOnce, count - first) }, (_, k) => ask(first + k)),
    );
}

export const firstRowsOf = (summaries: { rows: number }[]) =>
  Array.from(startsOf(summaries.map(({ rows }) => rows)));

/** Changes if any byte of the pieces does. */
export const fingerprintOf = (summaries: { hash: string }[]) =>
  createHash('sha256')
    .update(summaries.map(({ hash }) => hash).join())
    .digest('hex');

/** Plain data with typed arrays in it, as a value that any shard can read. */
export function shareSchema(job: Job, data: unknown): Value {
  const source = job.offer(inputFromBytes('the schema', Buffer.concat(pack(data))));
  return job.define<HoldSchema>(groupName('shard', 'schema', 1), { type: 'hold-schema', source });
}

export class ShardGroup {
  readonly name: string;

  /** `fileOf` has each shard's file, and `place` puts a line of a file into words. */
  constructor(
    readonly job: Job,
    readonly fileOf: number[],
    private readonly place: (file: number, line: number) => string,
  ) {
    this.name = groupName('shard', 'data', fileOf.length);
  }

  /** A recipe that reads a source is then given the hashes of what it found, so that a replay notices a change. */
  async attempt<M extends Message, Summary>(recipe: Draft<M>): Promise<Made<Summary>> {
    const { job, name } = this;
    const value = job.persist(job.define<M>(name, recipe));
    const summaries = await job.collect<Summarise, Summary & { hash: string }>(name, {
      type: 'summarise',
      shards: value,
    });
    if ('hashes' in recipe)
      job.lineage.rewrite(value, { ...recipe, hashes: summaries.map(({ hash }) => hash) });
    return { value, summaries };
  }

  /** Throws the earliest fault. */
  async make<M extends Message, Summary extends ShardSummary>(recipe: Draft<M>): Promise<Made<Summary>> {
    const made = await this.attempt<M, Summary>(recipe);
    this.check(made.summaries);
    return made;
  }

  check(outcomes: ShardSummary[]): void {
    const fault = outcomes.find((each) => each.fault)?.fault;
    if (fault) throw new InputError(`${this.locate(outcomes, (each) => each.fault?.line)}: ${fault.cause}`);
  }

  /** The file and line of the first shard for which `lineOf` gives one. */
  locate<Summary extends ShardSummary>(
    summaries: Summary[],
    lineOf: (summary: Summary) => number | undefined,
  ): string | undefined {
    const found = summaries.findIndex(lineOf);
    if (found < 0) return undefined;
    const file = this.fileOf[found];
    const before = summaries.reduce(
      (sum, { lines }, k) => sum + (k < found && this.fileOf[k] === file ? lines : 0),
      0,
    );
    return this.place(file, before + (lineOf(summaries[found]) ?? 0));
  }

  answers<M extends Message, Answer>(message: Draft<M>, atOnce = SHARDS_AT_ONCE): AsyncGenerator<Answer> {
    return inWaves(this.fileOf.length, atOnce, (index) => this.job.ask<M, Answer>(this.name, index, message));
  }
}
