/** Clouds of points and cost matrices. The driver holds their shapes, and the hosts their numbers. */
import type { Dimension } from '../../actors/generated/points.js';
import { sharesOf, type Spread } from '../../actors/shard/deal.js';
import type { Masses } from '../../actors/shard/points.js';
import type { NumberMatrix, Points } from '../../actors/transport/partitions.js';
import { InputError } from '../errors.js';
import { numberedColumns } from '../formats/column-names.js';
import { npy, npyOf, readNpyHeader } from '../formats/npy.js';
import { check } from '../options/check.js';
import { whole } from '../options/kinds.js';
import type { Job } from '../runtime/driver/job.js';
import type { Draft } from '../runtime/driver/lineage.js';
import { groupName } from '../runtime/group.js';
import { readFiles, type DataSource, type Files } from './files.js';
import { generatorFor, isGenerated, nameOfGenerated, type GeneratedData } from './generated.js';
import { readPointTable, type NumberOptions } from './point-table.js';
import { nameOf } from './sources.js';

/** A table or a .npy array, from any source; or rows of numbers. */
export type NumberSource = DataSource | ArrayLike<number>[];
export type CloudSource = NumberSource | GeneratedData;

const MOST_GENERATED_POINTS = 1e8;
const MASSES_A_READ = 1 << 16;

interface Columns {
  /** Of the coordinates, if the file names them. */
  names: string[] | null;
  /** Of all its columns, as `mass` and `ignore` name them. */
  labels: string[];
}

export interface Cloud extends Columns {
  points: Draft<Points>;
  name: string;
  rows: number;
  columns: number;
  /** Null if the points weigh alike, and 1 together. */
  masses: CloudMasses | null;
  /** If it was made of another cloud by merging and sorting: the shard that did it, and that cloud's size. */
  sorting?: { spread: Draft<Spread>; givenRows: number };
}

export interface CloudMasses {
  spread: Draft<Spread>;
  total: number;
}

function asNpy(name: string, rows: ArrayLike<number>[]): DataSource {
  const columns = rows.at(0)?.length ?? 0;
  const isSound = (row: ArrayLike<unknown> | null) =>
    typeof row === 'object' && row?.length === columns && Array.from(row).every((x) => typeof x === 'number');
  const ragged = rows.findIndex((row) => !isSound(row));
  if (ragged >= 0)
    throw new InputError(`${name}: row ${ragged + 1} is not a list of as many numbers as the first`);
  const values = new Float64Array(rows.length * columns);
  rows.forEach((row, i) => values.set(row, i * columns));
  return { name, bytes: npyOf(values, rows.length, columns) };
}

/** A .npy file whose rows are the points as they are stays where it is, for hosts to read by range. */
async function numbersIn(
  job: Job,
  offered: Files,
  name: string,
  options: NumberOptions,
  order: string[] | null,
): Promise<Columns & { numbers: Draft<NumberMatrix> }> {
  const [{ input, source, format }] = offered.files;
  if (format === npy && offered.files.length === 1) {
    const { byColumn, ...stored } = await readNpyHeader(input);
    const labels = numberedColumns(stored.columns);
    const isWhole = options.mass === undefined && !labels.some((label) => options.ignore?.includes(label));
    if (isWhole && !byColumn) return { numbers: { name, source, ...stored }, names: null, labels };
  }
  const { names, labels, ...rest } = await readPointTable(job, { ...offered, name }, options, order);
  return { numbers: { name, type: 'f8', ...rest }, names, labels };
}

const readNumbers = (
  job: Job,
  given: NumberSource,
  role: string,
  options: NumberOptions,
  order: string[] | null,
) =>
  readFiles(job, [Array.isArray(given) ? asNpy(role, given) : given], { expectsTable: true }, (files) =>
    numbersIn(job, files, typeof given === 'string' ? nameOf(given) : files.name, options, order),
  );

export const readMatrix = async (job: Job, given: NumberSource) =>
  (await readNumbers(job, given, 'the cost matrix', {}, null)).numbers;

async function* givenMasses(
  job: Job,
  { shards, group, firstRows }: Draft<Spread>,
): AsyncGenerator<Float64Array> {
  for (let at = 0; at < firstRows[firstRows.length - 1]; at += MASSES_A_READ)
    for (const { index, from, to } of sharesOf(
      firstRows,
      at,
      Math.min(at + MASSES_A_READ, firstRows[firstRows.length - 1]),
    ))
      yield await job.ask<Masses, Float64Array>(group, index, { type: 'masses', shards, from, to });
}

/** Each point's share of the mass, a run at a time. */
export async function* massesOf(job: Job, { rows, masses }: Cloud): AsyncGenerator<Float64Array> {
  if (masses)
    for await (const run of givenMasses(job, masses.spread)) yield run.map((mass) => mass / masses.total);
  else {
    const run = new Float64Array(Math.min(rows, MASSES_A_READ)).fill(1 / rows);
    for (let at = 0; at < rows; at += run.length) yield run.subarray(0, rows - at);
  }
}

/** They are added up in their order, so that no split into shards changes a bit. */
async function massesIn(job: Job, name: string, spread: Draft<Spread>): Promise<CloudMasses> {
  let [total, point] = [0, 0];
  for await (const run of givenMasses(job, spread)) {
    for (const mass of run) {
      point++;
      if (mass < 0)
        throw new InputError(
          `${name}: point ${point} has the mass ${mass}; masses must be finite and not negative`,
        );
      total += mass;
    }
  }
  if (total > 0 && total < Infinity) return { spread, total };
  throw new InputError(`${name}: the masses add up to ${total}`);
}

/** The cloud with masses that were given apart from it. */
export async function withMasses(
  job: Job,
  cloud: Cloud,
  given: ArrayLike<number>,
  role: string,
): Promise<Cloud> {
  const { name, rows } = cloud;
  if (given.length !== rows)
    throw new InputError(`${role} has ${given.length} numbers, but ${name} has ${rows} points`);
  const wrong = Array.prototype.findIndex.call(
    given,
    (mass: number) => !(Number.isFinite(mass) && mass >= 0),
  );
  if (wrong >= 0)
    throw new InputError(
      `${role}[${wrong}] is ${typeof given[wrong] === 'number' ? given[wrong] : 'not a number'}; masses must be finite and not negative`,
    );
  const column = { name: role, bytes: npyOf(Float64Array.from(given), rows, 1) };
  return { ...cloud, masses: (await readCloud(job, column, role, { mass: '1' })).masses };
}

async function generatedCloud(job: Job, data: GeneratedData, { mass }: NumberOptions): Promise<Cloud> {
  const [generator, name, { rows }] = [generatorFor(job, data), nameOfGenerated(data), data];
  if (mass !== undefined)
    throw new InputError(`${name} has no column of masses: generated points weigh alike`);
  check('rows', rows, whole(1, MOST_GENERATED_POINTS));
  const columns = await job.ask<Dimension, number>(groupName('points', 'clouds', 1), 0, {
    type: 'dimension',
    generator,
  });
  const shape = { name, rows, columns };
  return { ...shape, points: { ...shape, generator, type: 'f8' }, names: null, labels: [], masses: null };
}

/** Coordinates that have the names in `order` are put in that order. */
export async function readCloud(
  job: Job,
  given: CloudSource,
  role: string,
  options: NumberOptions,
  order: string[] | null = null,
): Promise<Cloud> {
  if (isGenerated(given)) return generatedCloud(job, given, options);
  const { numbers: points, names, labels } = await readNumbers(job, given, role, options, order);
  const { name, rows, columns } = points;
  if (rows === 0) throw new InputError(`${name} has no points`);
  const spread = options.mass !== undefined && 'spread' in points && points.spread;
  return {
    points,
    name,
    rows,
    columns,
    names,
    labels,
    masses: spread ? await massesIn(job, name, spread) : null,
  };
}
