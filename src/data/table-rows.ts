/** Tables become the same sparse rows as LIBSVM text does: under an encoding that is made for them, or a model's. */
import { createHash } from 'node:crypto';
import type { Encode, TableReport } from '../../actors/shard/tables.js';
import { InputError } from '../errors.js';
import { tidy } from '../formats/cells.js';
import { asFirstEdition, isOfText, type TableEncoding } from '../formats/encoding/schema.js';
import type { ThalwegEvent } from '../events.js';
import { pack } from '../formats/packed.js';
import type { RowsSummary } from '../formats/rows.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { originFor } from './choice.js';
import type { Files } from './files.js';
import { findLeaks, fitColumns } from './fit-encoding.js';
import { chooseLabel, FEW_CLASSES, readLabelFile, readLabels, withLabels } from './labels.js';
import { choiceNotices, leakWarnings, rowNotices } from './notices.js';
import type { Parsed, Purpose } from './parsed.js';
import { addEmptyColumns, expecting, hasColumn, locate, openLike, rolesIn } from './roles.js';
import { shareSchema } from './shard-group.js';
import { namesOf, describeFiles, openFile, Table, type TableReading } from './table.js';

/** All that is needed to encode the rows. */
interface Plan {
  table: Table;
  /** The table's value, or that with its labels. */
  value: Value;
  encoding: TableEncoding;
  /** Where the encoding's columns are in the table, and the column of weights with its name. */
  columns: number[];
  weight: [number, string] | null;
  /** Where the first of the encoding's offsets is. */
  firstOffset: number;
  origins: number[];
  /** What else says what the pieces' bytes mean: where the columns are in each file, and any file of labels. */
  context: unknown;
  notices: ThalwegEvent[];
  rated?: string[];
}

async function planFromSurvey(
  reading: TableReading,
  { files: offered }: Files,
  purpose: Purpose,
): Promise<Plan> {
  const { options = {}, labels: labelFile, wantsClasses } = purpose;
  const { job, conventions } = reading;
  const { missing, notMissing, isLegacy } = conventions;
  const first = await openFile(reading, offered[0], expecting([labelFile ? undefined : options.label]));
  // Parts whose rows name their own columns have all the columns that any of them has.
  const open = first.isOpen
    ? await openLike(
        reading,
        offered.slice(1),
        { names: namesOf(first), hasHeader: true, label: '', used: [] },
        true,
      )
    : null;
  for (const file of open ?? []) if (file.isOpen) addEmptyColumns(first, namesOf(file));
  const roles = rolesIn(first, options, labelFile !== undefined, purpose.findsRatings);
  const { names, hasHeader, features, weight, offsets, categorical, hashed } = roles;
  const known = { names, hasHeader, label: roles.label, used: features };
  const files = [first, ...(open ?? (await openLike(reading, offered.slice(1), known, true)))];
  for (const file of open ?? []) addEmptyColumns(file, namesOf(first));
  const wanted = [
    ...features,
    ...(weight === undefined ? [] : [weight]),
    ...offsets.map(({ name }) => name),
    ...(labelFile ? [] : [roles.label]),
  ];
  const places = files.map((file) => locate(file, known, wanted));
  describeFiles(job, files);
  let table = await Table.read(
    reading,
    files,
    places,
    wanted.map(
      (name, k) =>
        (k < features.length || name === roles.label) && (categorical.has(name) || hashed.has(name)),
    ),
  );

  const apart = labelFile && (await readLabelFile(reading, labelFile, table, options.label, false));
  const source = apart || { table, column: wanted.length - 1 };
  const [survey] = await source.table.survey([
    [source.column, categorical.has(roles.label) ? 'classes' : 'label'],
  ]);
  const { label, table: ofLabels } = await chooseLabel(source, roles.label, survey, wantsClasses, isLegacy);
  if (!apart) table = ofLabels;
  const read = await readLabels({ ...source, table: ofLabels }, label);
  const relabel = async (own: Table) => ({ table: own, ...(await withLabels(own, read)) });
  const { labelled, chosen, surveys } = await fitColumns(
    await relabel(table),
    roles,
    { ...options, isLegacy },
    relabel,
  );
  job.unpersist(read.labels.shards);
  ofLabels.release();

  const columns = [...chosen.keys()].filter((k) => chosen[k].kind !== 'left-out');
  const areClasses =
    label.classes !== null || (wantsClasses ?? (survey.numbers?.length ?? Infinity) <= FEW_CLASSES);
  const leaks = await findLeaks(labelled, columns, areClasses);
  const encoding: TableEncoding = {
    columns: chosen.filter((column) => column.kind !== 'left-out'),
    label,
    ...(weight !== undefined && job.checkpointStore.format >= 5 && { weight }),
    ...(offsets.length > 0 && { offsets }),
    names,
    hasHeader,
    isOfArrays: first.arrays !== undefined || (Boolean(apart) && !hasHeader),
    missing,
    notMissing,
    decimal: first.layout.marks?.decimal ?? '.',
    edition: isLegacy ? 1 : 2,
  };
  const placed = places.map((own) => ({
    label: apart ? ofLabels.fingerprint : own.at(-1),
    columns: columns.map((k) => own[k]),
    weight: weight === undefined ? -1 : own[features.length],
    ...(offsets.length > 0 && { offsets: own.slice(features.length) }),
  }));
  const notices = [
    ...choiceNotices(label, survey, chosen, surveys, conventions),
    ...leakWarnings(leaks.map((k) => features[k])),
  ];
  return {
    ...labelled,
    encoding,
    columns,
    weight: weight === undefined ? null : [features.length, weight],
    firstOffset: features.length + Number(weight !== undefined),
    origins: columns.map((k) =>
      purpose.origins && 'mean' in chosen[k] ? originFor(surveys[k], chosen[k].mean) : 0,
    ),
    context: placed,
    notices,
    rated: roles.rated,
  };
}

async function planFromModel(
  reading: TableReading,
  { files: offered }: Files,
  purpose: Purpose,
  encoding: TableEncoding,
): Promise<Plan> {
  const { isUnlabelled, labels: labelFile } = purpose;
  const { columns, names, hasHeader, label, offsets = [] } = encoding;
  const used = [...columns, ...offsets].map(({ name }) => name);
  const known = { names, hasHeader, label: label.name, used };
  const files = await openLike(reading, offered, known, offsets.length === 0 && columns.every(isOfText));
  for (const file of files)
    addEmptyColumns(
      file,
      columns.flatMap(({ name, indicator }) => (indicator ? name : [])),
    );
  const weight = purpose.weights && encoding.weight;
  const isWeighted =
    weight !== undefined &&
    (purpose.weights === 'needed' || files.every((file) => hasColumn(file, known, weight)));
  const unlabelled = isWeighted ? [...used, weight] : used;
  const wanted = isUnlabelled || labelFile ? unlabelled : [...unlabelled, label.name];
  const places = files.map((file) => (file.layout.width === 0 ? [] : locate(file, known, wanted)));
  describeFiles(reading.job, files);
  const asText = [
    ...unlabelled.map((_, k) => k < columns.length && isOfText(columns[k])),
    label.classes !== null,
  ];
  const table = await Table.read(reading, files, places, asText.slice(0, wanted.length));
  const placed = places.map((own) => ({
    columns: own.slice(0, used.length),
    label: own.at(unlabelled.length) ?? -1,
    weight: isWeighted ? own[used.length] : -1,
  }));
  const plan = {
    table,
    value: table.value,
    encoding,
    columns: [...columns.keys()],
    weight: isWeighted ? ([used.length, weight] as [number, string]) : null,
    firstOffset: columns.length,
    origins: Array.isArray(purpose.origins) ? purpose.origins : columns.map(() => 0),
    context: placed,
    notices: [],
  };
  if (isUnlabelled) return plan;

  const apart =
    labelFile && (await readLabelFile(reading, labelFile, table, label.name, label.classes !== null));
  const read = await readLabels(apart || { table, column: unlabelled.length }, label);
  const { value } = await withLabels(table, read);
  reading.job.unpersist(read.labels.shards);
  if (apart) apart.table.release();
  return { ...plan, value, context: apart ? [placed, apart.table.fingerprint] : placed };
}

/** The shards' own bytes leave out the headers, which say what those bytes mean. */
function fingerprintFor({ table, encoding, context }: Plan): string {
  const hash = createHash('sha256');
  if (encoding.edition === 1)
    hash.update(JSON.stringify([table.fingerprint, asFirstEdition(encoding), context]));
  else for (const bytes of pack([table.fingerprint, encoding, context])) hash.update(bytes);
  return hash.digest('hex');
}

export async function readTableRows(job: Job, files: Files, purpose: Purpose): Promise<Parsed> {
  const { options = {}, isUnlabelled = false, labels } = purpose;
  const given = purpose.model?.table;
  const wordsOf = (name: 'missing' | 'notMissing') => [
    ...(given?.[name] ?? []),
    ...(options[name]?.map(tidy) ?? []),
  ];
  const isLegacy = given ? given.edition === 1 : job.checkpointStore.format < 3;
  const reading = {
    job,
    options,
    shardBytes: files.shardBytes,
    conventions: {
      missing: wordsOf('missing'),
      notMissing: wordsOf('notMissing'),
      isLegacy,
      isTraining: !given,
    },
    keepsEmptyRows: isUnlabelled || labels !== undefined,
  };
  const plan = await (given
    ? planFromModel(reading, files, purpose, given)
    : planFromSurvey(reading, files, purpose));
  const { table, encoding, columns, origins, weight } = plan;
  if (plan.value !== table.value) table.release();
  const encodings = shareSchema(job, encoding.columns);
  const offsets = encoding.offsets?.map((offset, k) => ({ ...offset, column: plan.firstOffset + k })) ?? [];
  const extras = { weight, isWeightOptional: purpose.weights === 'if sound', offsets };
  const message = { type: 'encode', table: plan.value, encodings, columns, origins, ...extras } as const;
  const made = await table.shards.make<Encode, RowsSummary & { report: TableReport }>(message);
  job.unpersist(plan.value);

  const reports = made.summaries.map(({ report }) => report);
  const { name } = table.files[0].input;
  if (made.summaries.some(({ rows }) => rows > 0))
    for (const event of [...plan.notices, ...rowNotices(encoding, reports, given ? `${name}: ` : '')])
      job.emit(event);
  else if (reports.some(({ unlabelled }) => unlabelled > 0))
    throw new InputError(`${name} has no row with a label`);
  return {
    ...made,
    shards: table.shards,
    fingerprint: fingerprintFor(plan),
    table: encoding,
    rated: plan.rated,
    kept: purpose.keep && (await table.withOnly(purpose.keep)),
    origins,
    classNames: encoding.label.classes,
    isWeighted: weight !== null,
  };
}
