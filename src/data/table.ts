/** A table in any format, as typed columns on the shards. The driver reads only the ends of its files. */
import { sharesOf } from '../../actors/shard/deal.js';
import type { ShardSummary, ReadPiece, Scan, TableShard } from '../../actors/shard/read.js';
import type { Cells, Levels, SurveyColumns } from '../../actors/shard/tables.js';
import { InputError, JobError } from '../errors.js';
import { notice, warning } from '../events.js';
import type { Conventions } from '../formats/cells.js';
import { findColumns, namesFor, noColumn, numberedColumns } from '../formats/column-names.js';
import { delimited } from '../formats/delimited/index.js';
import { Tally, type ColumnSurvey, type ColumnRole } from '../formats/encoding/survey.js';
import type { Expected, Opening, TableFile } from '../formats/format.js';
import { isTableFormat } from '../formats/index.js';
import type { Input } from '../formats/input.js';
import { MOST_LEVELS, type RowOptions } from '../formats/options.js';
import { sorted, TextSet, type Texts } from '../formats/texts.js';
import type { Source } from '../runtime/actor.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { NotUtf8, type Offered } from './files.js';
import { fingerprintOf, firstRowsOf, inWaves, ShardGroup, type Made } from './shard-group.js';

/** So many columns' surveys may be in the driver at once. */
const COLUMNS_AT_ONCE = 1 << 14;
const SCANS_AT_ONCE = 256;

/** How the files of one table are read. */
export interface TableReading {
  job: Job;
  options: RowOptions;
  shardBytes: number;
  conventions: Conventions;
  keepsEmptyRows: boolean;
}

export type OpenFile = TableFile & Pick<Offered, 'source' | 'isTrusted'> & { notices: string[] };

export const namesOf = ({ header, layout }: OpenFile) =>
  header ? namesFor(header) : numberedColumns(layout.width);

/** The file must have them all. */
export function placesOfColumns(file: OpenFile, names: string[]): number[] {
  const own = namesOf(file);
  const places = findColumns(names, own);
  if (!places.includes(-1)) return places;
  throw new InputError(`${file.input.name} ${noColumn(names[places.indexOf(-1)], own)}`);
}

/** A line of the table's rows, from 1, as messages give it. */
export const placeIn = ({ input, linesAbove }: Pick<TableFile, 'input' | 'linesAbove'>, line: number) =>
  linesAbove === undefined ? `${input.name}, row ${line}` : `${input.name}:${linesAbove + line}`;

export async function openFile(
  reading: TableReading,
  offered: Offered,
  expected: Expected,
): Promise<OpenFile> {
  const { job, options, shardBytes, conventions, keepsEmptyRows } = reading;
  const sources = new Map([[offered.input, offered.source]]);
  const sourceOf = (input: Input): Source => {
    const source = sources.get(input) ?? job.offer(input);
    sources.set(input, source);
    return source;
  };
  async function* scan<Answer>(file: Parameters<Opening['scan']>[0]) {
    const { input, layout, pieces } = file;
    const shards = new ShardGroup(
      job,
      pieces.map(() => 0),
      (_, line) => placeIn(file, line),
    );
    const ask = (k: number) =>
      job.ask<Scan, ShardSummary & { answer: Answer }>(shards.name, k, {
        type: 'scan',
        source: sourceOf(input),
        layout: { ...layout },
        piece: pieces[k],
      });
    const outcomes: ShardSummary[] = [];
    for await (const { answer, ...outcome } of inWaves(pieces.length, SCANS_AT_ONCE, ask)) {
      outcomes.push(outcome);
      if (outcome.fault) shards.check(outcomes);
      yield answer;
    }
  }
  const format = offered.format && isTableFormat(offered.format) ? offered.format : delimited;
  const { isLegacy } = conventions;
  const opening = {
    options,
    expected,
    pieceBytes: shardBytes,
    keepsEmptyRows,
    isLegacy,
    signal: job.signal,
    scan,
  };
  const file = await format.open(offered.input, opening);
  return {
    ...file,
    source: sourceOf(file.input),
    isTrusted: offered.isTrusted,
    notices: [...(file.notices ?? [])],
  };
}

/** Says what was made of the files. Of parts that are all written alike, the first speaks for the rest. */
export function describeFiles({ emit }: Job, files: OpenFile[]): void {
  const said = new Set<string>();
  for (const { input, notices, warnings = [] } of files) {
    for (const message of [...notices, ...warnings]) {
      if (!said.has(message))
        emit((warnings.includes(message) ? warning : notice)(`${input.name}: ${message}`));
      said.add(message);
    }
  }
}

type Summary = TableShard['summary'];

export class Table {
  private constructor(
    private readonly reading: TableReading,
    readonly files: OpenFile[],
    private readonly places: number[][],
    private readonly asText: boolean[],
    readonly shards: ShardGroup,
    private readonly made: Made<Summary>,
  ) {}

  /** Column k is at `places[file][k]`, and is read as it is written if `asText[k]`. The value is persisted. */
  static async read(
    reading: TableReading,
    files: OpenFile[],
    places: number[][],
    asText: boolean[],
  ): Promise<Table> {
    const { job, conventions, keepsEmptyRows } = reading;
    const pieces: ReadPiece['pieces'] = files.flatMap((file, k) =>
      file.pieces.map((piece): ReadPiece['pieces'][0] => [k, piece]),
    );
    if (pieces.length === 0) pieces.push([0, null]);
    const shards = new ShardGroup(
      job,
      pieces.map(([file]) => file),
      (file, line) => placeIn(files[file], line),
    );
    const made = await shards.attempt<ReadPiece, Summary>({
      type: 'read',
      files: files.map(({ input, source, layout, isTrusted }, k) => ({
        isTrusted,
        name: input.name,
        source,
        layout: { ...layout },
        places: places[k],
      })),
      pieces,
      asText,
      keepsEmptyRows,
      conventions,
      hashes: null,
    });
    if (made.summaries.some(({ isMisencoded }) => isMisencoded)) {
      job.unpersist(made.value);
      throw new NotUtf8();
    }
    const faulty = new Set(
      shards.fileOf.filter((_, k) => made.summaries[k].fault).map((file) => files[file]),
    );
    if (![...faulty].some((file) => file.recut)) {
      shards.check(made.summaries);
      return new Table(reading, files, places, asText, shards, made);
    }
    job.unpersist(made.value);
    const recut = async (file: OpenFile) =>
      faulty.has(file) && file.recut ? { ...file, pieces: await file.recut(), recut: undefined } : file;
    return Table.read(reading, await Promise.all(files.map(recut)), places, asText);
  }

  get value(): Value {
    return this.made.value;
  }

  get firstRows(): number[] {
    return firstRowsOf(this.made.summaries);
  }

  get rows(): number {
    return this.firstRows[this.made.summaries.length];
  }

  get fingerprint(): string {
    return fingerprintOf(this.made.summaries);
  }

  /** The table with these columns as they are written, in place of this one. */
  withText(columns: number[]): Promise<Table> {
    const wanted = new Set(columns);
    this.release();
    return Table.read(
      this.reading,
      this.files,
      this.places,
      this.asText.map((was, k) => was || wanted.has(k)),
    );
  }

  /** The same rows with just these columns of the files, as they are written. */
  async withOnly(names: string[]): Promise<Table> {
    const places = this.files.map((file) => (file.layout.width > 0 ? placesOfColumns(file, names) : []));
    const table = await Table.read(
      this.reading,
      this.files,
      places,
      names.map(() => true),
    );
    if (table.rows !== this.rows)
      throw new JobError('the kept columns have other rows than those that were scored');
    return table;
  }

  /** Of columns that were read as text: each one's cells in the rows [start, end). */
  async cells(start: number, end: number): Promise<string[][]> {
    const { job, name } = this.shards;
    const ask = ({ index, from, to }: ReturnType<typeof sharesOf>[0]) =>
      job.ask<Cells, string[][]>(name, index, { type: 'cells', table: this.value, from, to });
    const pieces = await Promise.all(sharesOf(this.firstRows, start, end).map(ask));
    return this.asText.map((_, column) => pieces.flatMap((piece) => piece[column]));
  }

  release(): void {
    this.shards.job.unpersist(this.value);
  }

  /** `table` may be a value with only some of the rows. */
  async survey(columns: [column: number, role: ColumnRole][], table = this.value): Promise<ColumnSurvey[]> {
    const tallies = columns.map(([, role]) => new Tally(role));
    const atOnce = Math.max(8, Math.floor(COLUMNS_AT_ONCE / (columns.length || 1)));
    for await (const surveys of this.shards.answers<SurveyColumns, ColumnSurvey[]>(
      { type: 'survey', table, columns },
      atOnce,
    ))
      surveys.forEach((survey, k) => tallies[k].merge(survey));
    return tallies.map((tally) => tally.survey);
  }

  /** The different values or words of columns that are read as text, in order, or null where they are past the limit. */
  async levels(
    columns: [column: number, areWords: boolean][],
    table = this.value,
  ): Promise<(Texts | null)[]> {
    const sets: (TextSet | null)[] = columns.map(() => new TextSet());
    if (columns.length === 0) return [];
    for await (const pieces of this.shards.answers<Levels, Texts[]>({ type: 'levels', table, columns })) {
      pieces.forEach((texts, k) => {
        const set = sets[k];
        set?.addAll(texts);
        if (set && (set.size > MOST_LEVELS.count || set.sizeBytes > MOST_LEVELS.bytes)) sets[k] = null;
      });
      if (!sets.some(Boolean)) break;
    }
    return sets.map((set) => set && sorted(set.texts));
  }
}
