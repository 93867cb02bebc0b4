import type { Dimension } from '../../../actors/generated/points.js';
import type { Numbers, Points } from '../../../actors/transport/points.js';
import { checkWhole } from '../../checks.js';
import { InputError } from '../../errors.js';
import { inputFromBytes, type Input } from '../../formats/input.js';
import { isNpy, readNpyHeader } from '../../formats/npy.js';
import { readNpyTable, readNumberParts } from '../../formats/number-parts.js';
import { nameOf, openSources } from '../../formats/sources.js';
import { inOrderOf, readNumberTable, type NumberOptions, type NumberTable } from '../../formats/table.js';
import { noColumn, numberedColumns } from '../../formats/tables/columns.js';
import { bytesOf } from '../../kernels/typed-arrays.js';
import type { Job } from '../../runtime/driver/job.js';
import { groupName } from '../../runtime/group.js';
import { generatorFor, isGenerated, nameOfGenerated, type GeneratedData } from '../data/generated.js';

/** The path of a CSV or .npy file or of a directory of them, `-` for standard input, or rows of numbers. */
export type NumberSource = string | ArrayLike<number>[];
export type CloudSource = NumberSource | GeneratedData;

/** The driver holds a mass for each. */
const MOST_GENERATED_POINTS = 1e8;

export type Cloud = Points & {
  /** Of the coordinates, if the file names them. */
  names: string[] | null;
  /** Of all its columns, as `mass` and `ignore` name them. */
  labels: string[];
  /** They add up to 1. */
  masses: Float64Array;
  /** What they added up to, or null if none were given. */
  totalMass: number | null;
};

function offerTable(job: Job, name: string, { rows, columns, values }: NumberTable): Numbers {
  return {
    name,
    source: job.offer(inputFromBytes(name, bytesOf(values))),
    offset: 0,
    type: 'f8',
    rows,
    columns,
  };
}

function tableOf(name: string, rows: ArrayLike<number>[]): NumberTable {
  if (!Array.isArray(rows)) throw new InputError(`${name} must be a path, or a list of rows`);
  const columns = rows.at(0)?.length ?? 0;
  const isSound = (row: ArrayLike<unknown> | null) =>
    typeof row === 'object' && row?.length === columns && Array.from(row).every((x) => typeof x === 'number');
  const ragged = rows.findIndex((row) => !isSound(row));
  if (ragged >= 0)
    throw new InputError(`${name}: row ${ragged + 1} is not a list of as many numbers as the first`);
  const values = new Float64Array(rows.length * columns);
  rows.forEach((row, i) => values.set(row, i * columns));
  return { names: null, labels: numberedColumns(columns), rows: rows.length, columns, values };
}

/** A .npy file stays where it is, for hosts to read by range. */
async function open(
  job: Job,
  given: NumberSource,
  role: string,
  options: NumberOptions,
): Promise<{ name: string; table?: NumberTable; npy?: Numbers; input?: Input }> {
  if (typeof given !== 'string') return { name: role, table: tableOf(role, given) };
  const inputs = await openSources([given], job);
  const [source] = inputs.map((each) => job.offer(each));
  const notify = (message: string) => job.emit({ event: 'notice', message });
  if (inputs.length > 1) return { name: given, table: await readNumberParts(inputs, options, notify) };
  const [input, name] = [inputs[0], nameOf(given)];
  if (await isNpy(input)) return { name, input, npy: { name, source, ...(await readNpyHeader(input)) } };
  return { name, table: await readNumberTable(input, options, notify) };
}

export async function readMatrix(job: Job, given: NumberSource): Promise<Numbers> {
  const { name, table, npy } = await open(job, given, 'the cost matrix', {});
  return npy ?? offerTable(job, name, table as NumberTable);
}

/** `present` labels the columns that the table holds. Gives the coordinates, and the masses if they are wanted. */
function splitColumns(
  name: string,
  table: NumberTable,
  present: string[],
  { mass, ignore = [] }: NumberOptions,
): [coordinates: NumberTable, masses: Float64Array | null] {
  const { rows, columns, values } = table;
  const at = mass === undefined || rows === 0 ? null : present.indexOf(mass);
  if (at === -1) throw new InputError(`${name} ${noColumn(mass ?? '', present)}`);
  const isKept = present.map((label, column) => column !== at && !ignore.includes(label));
  const rest = {
    ...table,
    names: table.names?.filter((_, column) => isKept[column]) ?? null,
    columns: isKept.filter(Boolean).length,
    values: isKept.includes(false) ? values.filter((_, i) => isKept[i % columns]) : values,
  };
  return [
    rest,
    at === null ? null : Float64Array.from({ length: rows }, (_, row) => values[row * columns + at]),
  ];
}

function normalised(
  name: string,
  given: Float64Array | null,
  rows: number,
): Pick<Cloud, 'masses' | 'totalMass'> {
  if (rows === 0) throw new InputError(`${name} has no points`);
  if (!given) return { masses: new Float64Array(rows).fill(1 / rows), totalMass: null };
  const bad = given.findIndex((mass) => !(mass >= 0 && mass < Infinity));
  if (bad >= 0)
    throw new InputError(
      `${name}: point ${bad + 1} has the mass ${given[bad]}; masses must be finite and not negative`,
    );
  const totalMass = given.reduce((sum, mass) => sum + mass, 0);
  if (!(totalMass > 0 && totalMass < Infinity))
    throw new InputError(`${name}: the masses add up to ${totalMass}`);
  return { masses: given.map((mass) => mass / totalMass), totalMass };
}

async function generatedCloud(job: Job, data: GeneratedData, { mass }: NumberOptions): Promise<Cloud> {
  const [generator, name, { rows }] = [generatorFor(job, data), nameOfGenerated(data), data];
  if (mass !== undefined)
    throw new InputError(`${name} has no column of masses: generated points weigh alike`);
  checkWhole('rows', rows, 1, MOST_GENERATED_POINTS);
  const columns = await job.ask<Dimension, number>(groupName('points', 'clouds', 1), 0, {
    type: 'dimension',
    generator,
  });
  return {
    name,
    generator,
    type: 'f8',
    rows,
    columns,
    names: null,
    labels: [],
    ...normalised(name, null, rows),
  };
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
  const { mass, ignore = [] } = options;
  const { name, npy, input, table: read } = await open(job, given, role, options);
  const labels = read?.labels ?? numberedColumns(npy?.columns ?? 0);
  const wanted = labels.filter((label) => !ignore.includes(label));
  if (npy && mass === undefined && wanted.length === labels.length)
    return { ...npy, names: null, labels, ...normalised(name, null, npy.rows) };
  const all = input ? await readNpyTable(input) : (read as NumberTable);
  const [coordinates, masses] = splitColumns(name, all, all.columns < labels.length ? wanted : labels, {
    mass,
    ignore,
  });
  const table = inOrderOf(order, coordinates);
  return {
    ...offerTable(job, name, table),
    names: table.names,
    labels,
    ...normalised(name, masses, table.rows),
  };
}
