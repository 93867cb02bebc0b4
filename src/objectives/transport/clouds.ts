import type { Numbers } from '../../../actors/transport/points.js';
import { InputError } from '../../errors.js';
import { inputFromBytes, openInput, readRange, type Input } from '../../formats/input.js';
import { byteRangeOf, isNpy, numbersIn, readNpyHeader } from '../../formats/npy.js';
import { readNumberTable, type NumberTable } from '../../formats/table.js';
import { bytesOf } from '../../kernels/typed-arrays.js';
import type { Job } from '../../runtime/driver/job.js';

/** The path of a CSV or .npy file, or rows of numbers. */
export type NumberSource = string | ArrayLike<number>[];

export interface Cloud extends Numbers {
  /** Of the coordinates, if the file names them. */
  names: string[] | null;
  /** They add up to 1. */
  masses: Float64Array;
  /** What they added up to, or null if none were given. */
  totalMass: number | null;
}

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
  const ragged = rows.findIndex((row) => typeof row !== 'object' || row.length !== columns);
  if (ragged >= 0)
    throw new InputError(`${name}: row ${ragged + 1} is not a list of as many numbers as the first`);
  const values = new Float64Array(rows.length * columns);
  rows.forEach((row, i) => values.set(row, i * columns));
  return { names: null, rows: rows.length, columns, values };
}

/** A .npy file stays where it is, for hosts to read by range. */
async function open(
  job: Job,
  given: NumberSource,
  role: string,
  ignore: string[],
): Promise<{ name: string; table?: NumberTable; npy?: Numbers; input?: Input }> {
  if (typeof given !== 'string') return { name: role, table: tableOf(role, given) };
  const input = await openInput(given);
  const source = job.offer(input);
  if (await isNpy(input))
    return { name: given, input, npy: { name: given, source, ...(await readNpyHeader(input)) } };
  return { name: given, table: await readNumberTable(input, ignore) };
}

export async function readMatrix(job: Job, given: NumberSource): Promise<Numbers> {
  const { name, table, npy } = await open(job, given, 'the cost matrix', []);
  return npy ?? offerTable(job, name, table as NumberTable);
}

function splitColumn(
  name: string,
  table: NumberTable,
  wanted: string,
): [rest: NumberTable, column: Float64Array] {
  const { rows, columns, values } = table;
  const names = table.names ?? Array.from({ length: columns }, (_, column) => `${column + 1}`);
  const at = names.indexOf(wanted);
  if (at < 0)
    throw new InputError(
      `${name} has no column ${JSON.stringify(wanted)}; its columns are ${names.slice(0, 20).join(', ')}`,
    );
  const rest = {
    names: table.names?.toSpliced(at, 1) ?? null,
    rows,
    columns: columns - 1,
    values: values.filter((_, i) => i % columns !== at),
  };
  return [rest, values.filter((_, i) => i % columns === at)];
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

/** `mass` is a column's name, or where there are none its number from 1. */
export async function readCloud(
  job: Job,
  given: NumberSource,
  role: string,
  { mass, ignore = [] }: { mass?: string; ignore?: string[] },
): Promise<Cloud> {
  const { name, npy, input, table: read } = await open(job, given, role, ignore);
  if (npy && mass === undefined) return { ...npy, names: null, ...normalised(name, null, npy.rows) };
  const whole = async (stored: Numbers, file: Input): Promise<NumberTable> => {
    const values = Float64Array.from(
      numbersIn(await readRange(file, ...byteRangeOf(stored, 0, stored.rows)), stored.type),
    );
    return { ...stored, names: null, values };
  };
  const all = npy && input ? await whole(npy, input) : (read as NumberTable);
  const [table, masses] = mass === undefined || all.rows === 0 ? [all, null] : splitColumn(name, all, mass);
  return { ...offerTable(job, name, table), names: table.names, ...normalised(name, masses, table.rows) };
}
