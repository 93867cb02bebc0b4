/** Tables of users and items. The driver holds their IDs, and the shards their pairs. */
import { createHash } from 'node:crypto';
import type { ListIds, NumberPairs, PairRows, Unknown } from '../../actors/shard/pairs.js';
import type { ShardSummary } from '../../actors/shard/read.js';
import { InputError } from '../errors.js';
import { warning } from '../events.js';
import { quote } from '../formats/format.js';
import type { Catalogue } from '../formats/model-layout.js';
import type { RowOptions, TableOptions } from '../formats/options.js';
import type { RowsSummary } from '../formats/rows.js';
import { indexed, placeOf, stringsIn, textAt, TextSet, type Texts } from '../formats/texts.js';
import { sum } from '../kernels/arrays.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { readFiles, type DataSource, type Files } from './files.js';
import { describeColumns, expectingPairs, pairColumnsOf, type PairNames } from './pair-columns.js';
import { PairsByUser } from './pairs-by-user.js';
import type { Parsed } from './parsed.js';
import { shareSchema } from './shard-group.js';
import { namesOf, describeFiles, openFile, Table, type OpenFile } from './table.js';

/** Each may list all the IDs. */
const LISTS_AT_ONCE = 4;

type Ids = Pick<Catalogue, 'users' | 'items'>;

async function readPairs(
  job: Job,
  { files: offered, shardBytes }: Files,
  options: RowOptions,
  given: PairNames,
  isLegacy: boolean,
) {
  const conventions = { missing: [], notMissing: [], isLegacy, isTraining: false };
  const reading = { job, options, shardBytes, conventions, keepsEmptyRows: false };
  const [files, places] = [[] as OpenFile[], [] as number[][]];
  let names = given;
  for (const each of offered) {
    const file = await openFile(reading, each, expectingPairs(names));
    // A part with no header has the first one's columns.
    const own =
      !file.header && !names.isPositional && files[0]?.layout.width === file.layout.width
        ? places[0]
        : pairColumnsOf(file, names);
    if (files.length === 0 && file.header)
      names = { ...names, known: own.slice(0, 2).map((place) => namesOf(file)[place]) };
    describeColumns(file, own, names.ignore);
    files.push(file);
    places.push(own);
  }
  const asText = places[0].map((_, column) => column < 2);
  return { table: await Table.read(reading, files, places, asText), places, columns: names.known };
}

/** The pairs as places among the IDs, in place of the table. */
async function numbered(table: Table, ids: Value, weight: string | null = null) {
  const message = { type: 'number-pairs', table: table.value, catalogue: ids, weight } as const;
  const { value, summaries } = await table.shards.make<NumberPairs, ShardSummary & { unknown: Unknown }>(
    message,
  );
  table.release();
  const unknown = [0, 1].map((side) => ({
    rows: sum(summaries.map((each) => each.unknown[side].rows)),
    example: summaries.find((each) => each.unknown[side].rows > 0)?.unknown[side].example ?? '',
  }));
  return { table, value, unknown };
}

/** Checkpoint formats 1 and 2 know their pairs by the hash of all the IDs and lists, as JSON. */
async function legacyFingerprint({ users, items }: Ids, pairs: PairsByUser): Promise<string> {
  const ids = JSON.stringify({ users: [...stringsIn(users)], items: [...stringsIn(items)] });
  const hash = createHash('sha256').update(`${ids.slice(0, -1)},"had":[[`);
  let [at, user] = [0, 0];
  const textOf = (item: number) =>
    at++ === pairs.starts[user + 1] ? (user++, `],[${item}`) : at > 1 ? `,${item}` : `${item}`;
  for await (const run of pairs.runs()) hash.update(Array.from(run, textOf).join(''));
  return hash.update(']]}').digest('hex');
}

/** A data frame writes whole numbers as 11.0 once their column has a gap. */
function twinOf(id: string, ids: Texts): string | undefined {
  const twin = /^\d+\.0+$/.test(id) ? id.replace(/\..*/, '') : `${id}.0`;
  return placeOf(indexed(ids), twin) >= 0 ? twin : undefined;
}

function warnOfTwins({ emit }: Job, name: string, ids: Texts): void {
  const { bytes, ends } = ids;
  const place = ends.findIndex((end) => bytes[end - 1] === 0x30 && bytes[end - 2] === 0x2e);
  const id = place < 0 ? '' : textAt(ids, place);
  const twin = id && twinOf(id, ids);
  if (twin)
    emit(warning(`${name}: the IDs ${quote(twin)} and ${quote(id)} look alike, but count as different`));
}

export interface TrainingPairs {
  /** What messages call them. */
  name: string;
  catalogue: Catalogue;
  /** The same IDs, for the hosts. */
  ids: Value;
  pairs: PairsByUser;
  fingerprint: string;
}

/** IDs are numbered as they first appear, and a repeated pair counts once. */
async function trainingPairsIn(job: Job, files: Files, options: TableOptions): Promise<TrainingPairs> {
  const isLegacy = job.checkpointStore.format < 3;
  const { name, bytes } = files;
  job.emit({ event: 'loading', bytes });
  const { table, places, columns } = await readPairs(
    job,
    files,
    options,
    { ...options, isPositional: isLegacy },
    isLegacy,
  );
  describeFiles(job, table.files);
  if (table.rows === 0) throw new InputError(`${name} has no rows`);
  const sets = [new TextSet(), new TextSet()];
  for await (const lists of table.shards.answers<ListIds, Texts[]>(
    { type: 'list-ids', table: table.value },
    LISTS_AT_ONCE,
  ))
    lists.forEach((list, side) => sets[side].addAll(list));
  const [users, items] = sets.map((set) => set.texts);
  for (const each of [users, items]) warnOfTwins(job, name, each);
  const ids = shareSchema(job, [users, items]);
  const pairs = await PairsByUser.of(
    table.shards,
    (await numbered(table, ids, options.weight)).value,
    users.ends.length,
  );
  if (options.weight !== undefined && Number.isNaN(pairs.typicalWeight))
    throw new InputError(`every weight in ${name} is 0`);
  if (pairs.typicalWeight === Infinity)
    throw new InputError(`the weights in ${name} are too large to add up`);
  const fingerprint = isLegacy
    ? await legacyFingerprint({ users, items }, pairs)
    : `${table.fingerprint} ${places.join()}`;
  return { name, catalogue: { users, items, counts: pairs.counts, columns }, ids, pairs, fingerprint };
}

export const readTrainingPairs = (job: Job, data: DataSource[], options: TableOptions) =>
  readFiles(job, data, { expectsTable: true }, (files) => trainingPairsIn(job, files, options));

/** A model of format 1 was trained on the first two columns, which its user may or may not have meant. */
async function knownPairsIn(job: Job, files: Files, options: RowOptions, catalogue: Catalogue) {
  const isLegacy = catalogue.had !== undefined;
  const ids = shareSchema(job, [catalogue.users, catalogue.items]);
  const read = async (isPositional: boolean) => {
    const { table, places } = await readPairs(
      job,
      files,
      options,
      { user: options.user, item: options.item, known: catalogue.columns, isPositional },
      isLegacy,
    );
    return { places, ...(await numbered(table, ids)) };
  };
  const strangersIn = ({ unknown }: { unknown: Unknown }) => sum(unknown.map(({ rows }) => rows));
  let found = await read(false);
  const mayBePositional = isLegacy && (options.user ?? options.item) === undefined;
  if (
    mayBePositional &&
    strangersIn(found) > 0 &&
    found.places.some(([user, item]) => user !== 0 || item !== 1)
  ) {
    const other = await read(true).catch(() => found);
    if (strangersIn(other) < strangersIn(found)) found = other;
  }
  describeFiles(job, found.table.files);
  return { name: files.name, ...found };
}

const readKnownPairs = (job: Job, data: DataSource[], options: RowOptions, catalogue: Catalogue) =>
  readFiles(job, data, { expectsTable: true }, (files) => knownPairsIn(job, files, options, catalogue));

function warnOfUnknown(
  { emit }: Job,
  name: string,
  unknown: Unknown,
  { users, items }: Ids,
  consequences: string[],
): void {
  unknown.forEach(({ rows, example }, side) => {
    if (rows === 0) return;
    const twin = twinOf(example, side ? items : users);
    const such = `such as ${quote(example)}${twin ? `, where it has ${quote(twin)}` : ''}`;
    const who = `${rows} ${rows === 1 ? 'row' : 'rows'} of ${name} ${rows === 1 ? 'has' : 'have'} ${side ? 'an item' : 'a user'}`;
    emit(warning(`${who} that the model has not seen, ${such}; ${consequences[side]}`));
  });
}

/** The table as rows over a ranking model's features, which are its users and then its items. */
export async function readPairRows(
  job: Job,
  data: DataSource[],
  options: RowOptions,
  catalogue: Catalogue,
  keep?: string[],
): Promise<Parsed & { name: string }> {
  const { name, table, value: pairs, unknown } = await readKnownPairs(job, data, options, catalogue);
  const kept = keep && (await table.withOnly(keep));
  warnOfUnknown(job, name, unknown, catalogue, ['its weights count as zero', 'its weights count as zero']);
  const [users, items] = [catalogue.users.ends.length, catalogue.items.ends.length];
  const made = await table.shards.make<PairRows, RowsSummary>({ type: 'pair-rows', pairs, users, items });
  job.unpersist(pairs);
  return { ...made, name, kept, shards: table.shards, fingerprint: table.fingerprint };
}

/** The pairs to measure a ranking model on. */
export async function readHeldOutPairs(
  job: Job,
  data: DataSource[],
  options: RowOptions,
  catalogue: Catalogue,
) {
  const { name, table, value, unknown } = await readKnownPairs(job, data, options, catalogue);
  if (unknown[0].rows === table.rows) throw new InputError(`${name} has none of the model's users`);
  warnOfUnknown(job, name, unknown, catalogue, ['those rows are left out', 'it is never recommended']);
  return { rows: table.rows, pairs: await PairsByUser.of(table.shards, value, catalogue.users.ends.length) };
}
