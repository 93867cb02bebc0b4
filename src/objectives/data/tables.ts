/** Tables become the same shards as LIBSVM text does. The driver reads only their first and last rows. */
import { createHash } from 'node:crypto';
import type { Encode, Report } from '../../../actors/tables.js';
import { InputError } from '../../errors.js';
import { tidy } from '../../formats/tables/cells.js';
import { chooseColumn, chooseLabel } from '../../formats/tables/choice.js';
import type { Places, TableReport } from '../../formats/tables/encoder.js';
import type { TableEncoding } from '../../formats/tables/encoding.js';
import { openTable, placeIn } from '../../formats/tables/file.js';
import type { Expected } from '../../formats/tables/header.js';
import { choiceNotices, rowNotices } from '../../formats/tables/notices.js';
import type { RowOptions } from '../../formats/tables/options.js';
import { marksIn, type Piece } from '../../formats/tables/pieces.js';
import { expecting, locate, rolesIn, type Known } from '../../formats/tables/roles.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { parseOnShards, type Offered, type Parsed } from './parsing.js';
import type { Purpose } from './shards.js';
import { piecesOf, surveyTables, type OfferedTable } from './table-survey.js';

/** All that is needed to encode the rows. */
interface Plan {
  files: OfferedTable[];
  /** For each file. */
  places: Places[];
  pieces: [number, Piece][];
  encoding: TableEncoding;
  weightName?: string;
  notices: string[];
}

const open = async ({ input, source, format }: Offered, options: RowOptions, expected: Expected) => ({
  ...(await openTable(input, format, options, expected)),
  source,
});

/** Where the training table has no header and no numbers, nothing could tell a header from its first row. */
async function openLike(
  offered: Offered[],
  options: RowOptions,
  { names, used, hasHeader }: Known,
  isAllText: boolean,
) {
  const header = options.header ?? (!hasHeader && isAllText ? false : undefined);
  const files: OfferedTable[] = [];
  const expected = {
    ...expecting(hasHeader ? (used.length > 0 ? used : names) : []),
    isHeaderless: !hasHeader,
    widths: [names.length, names.length - 1, used.length],
  };
  for (const each of offered) files.push(await open(each, { ...options, header }, expected));
  return files;
}

async function planFromSurvey(
  job: Job,
  offered: Offered[],
  shardBytes: number,
  { options = {} }: Purpose,
): Promise<Plan> {
  const first = await open(offered[0], options, expecting([options.label]));
  const { names, hasHeader, label, weight, features, categorical } = rolesIn(first, options);
  const known = { names, hasHeader, label, used: features };
  const files = [first, ...(await openLike(offered.slice(1), options, known, true))];
  const surveyed = [label, ...features];
  const found = files.map((file) =>
    locate(file, known, weight === undefined ? surveyed : [...surveyed, weight]),
  );
  const pieces = await piecesOf(job, files, shardBytes);
  const missing = options.missing?.map(tidy) ?? [];
  const plan = { categorical: surveyed.map((name) => categorical.includes(name)), missing };
  const positions = found.map((each) => each.slice(0, surveyed.length));
  const [labels, ...surveys] = await surveyTables(job, files, pieces, positions, plan);
  const chosen = features.map((name, k) =>
    chooseColumn(name, surveys[k], plan.categorical[k + 1], options.dateOrder),
  );
  const encoding: TableEncoding = {
    columns: chosen.filter((column) => column.kind !== 'left-out'),
    label: chooseLabel(label, labels),
    names,
    hasHeader,
    missing,
    decimal: marksIn(first.layout).decimal,
  };
  const places = found.map(([own, ...rest]) => ({
    label: own,
    columns: rest.filter((_, k) => k < chosen.length && chosen[k].kind !== 'left-out'),
    weight: rest.at(chosen.length) ?? -1,
  }));
  return {
    files,
    places,
    pieces,
    encoding,
    weightName: weight,
    notices: choiceNotices(encoding.label, chosen, surveys),
  };
}

async function planFromModel(
  job: Job,
  offered: Offered[],
  shardBytes: number,
  { options = {}, isUnlabelled }: Purpose,
  encoding: TableEncoding,
): Promise<Plan> {
  const { columns, names, hasHeader, label } = encoding;
  const used = columns.map(({ name }) => name);
  const known = { names, hasHeader, label: label.name, used };
  const files = await openLike(offered, options, known, !columns.some((column) => 'mean' in column));
  const places = files.map((file) => {
    if (file.layout.width === 0) return { columns: [], label: -1, weight: -1 };
    const found = locate(file, known, isUnlabelled ? used : [...used, label.name]);
    return { columns: found.slice(0, used.length), label: found.at(used.length) ?? -1, weight: -1 };
  });
  return { files, places, pieces: await piecesOf(job, files, shardBytes), encoding, notices: [] };
}

/** Of part files that are all written alike, the first speaks for the rest. */
function fileNotices(files: OfferedTable[]): string[] {
  const firsts = new Map<string, string>();
  for (const { input, notices } of files)
    for (const notice of notices) if (!firsts.has(notice)) firsts.set(notice, input.name);
  return [...firsts].map(([notice, name]) => `${name}: ${notice}`);
}

export async function parseTables(
  job: Job,
  all: Offered[],
  shardBytes: number,
  purpose: Purpose,
): Promise<Parsed> {
  const filled = all.filter(({ format }) => format !== 'empty');
  const offered = filled.length > 0 ? filled : all.slice(0, 1);
  const given = purpose.model?.table;
  const { files, places, pieces, encoding, weightName, notices } = await (given
    ? planFromModel(job, offered, shardBytes, purpose, given)
    : planFromSurvey(job, offered, shardBytes, purpose));
  const missing = [...encoding.missing, ...(purpose.options?.missing?.map(tidy) ?? [])];
  const recipe: Draft<Encode> = {
    type: 'encode',
    files: files.map(({ input, source, layout }, k) => ({
      name: input.name,
      source,
      layout,
      places: places[k],
    })),
    pieces,
    plan: { encoding, missing, weightName: weightName ?? '', isTraining: !given },
    hashes: null,
  };
  const say = (messages: string[]) => messages.forEach((message) => job.emit({ event: 'notice', message }));
  say(fileNotices(files));
  const parsed = await parseOnShards(
    job,
    recipe,
    pieces.map(([file]) => file),
    (file, line) => placeIn(files[file], line),
  );
  const reports = await job.collect<Report, TableReport>(parsed.group, {
    type: 'table-report',
    shards: parsed.value,
  });
  const { name } = files[0].input;
  if (parsed.summaries.some(({ rows }) => rows > 0))
    say([
      ...notices,
      ...rowNotices(encoding, reports).map((notice) => (given ? `${name}: ${notice}` : notice)),
    ]);
  else if (reports.some(({ unlabelled }) => unlabelled > 0))
    throw new InputError(`${name} has no row with a label`);
  // The shards' own bytes leave out the headers, which say what those bytes mean.
  const fingerprint = createHash('sha256')
    .update(JSON.stringify([parsed.fingerprint, encoding, places]))
    .digest('hex');
  return { ...parsed, fingerprint, table: encoding, isWeighted: weightName !== undefined };
}
