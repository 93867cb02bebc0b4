/** The list of formats. A file's is told from its content, never from its name. */
import { InputError } from '../errors.js';
import { batches } from './batches.js';
import { delimited } from './delimited/index.js';
import type { Format, TableFormat } from './format.js';
import { readRange, type Input } from './input.js';
import { jsonLines } from './json-lines.js';
import { isBlank, libsvm } from './libsvm/index.js';
import { npy } from './npy.js';
import { parquet } from './parquet/index.js';
import { xlsx } from './xlsx.js';

/** The first that recognises a file has it. */
export const FORMATS: Format[] = [npy, parquet, xlsx, batches, jsonLines, libsvm, delimited];

export const HEAD_BYTES = 16 << 10;

const AS_TABLE = 'save it as Parquet or CSV';
/* eslint-disable no-control-regex */
/** Kinds that cannot be read, by how they begin in Latin-1. */
const FOREIGN: [start: RegExp, what: string][] = [
  [/^\x1f\x8b/, 'compressed with gzip twice; unpack it first'],
  [/^BZh\d1AY/, 'compressed with bzip2; unpack it first'],
  [/^\xfd7zX/, 'compressed with xz; unpack it first'],
  [/^\(\xb5\/\xfd/, 'compressed with zstd; unpack it first'],
  [/^PK\x03\x04[^]{26}[^\0]*\.npy/, "NumPy's .npz; save each array with numpy.save"],
  [/^PK\x03\x04[^]{26}mimetypeapplication\/vnd\.oasis/, 'an OpenDocument file; save it as .xlsx or CSV'],
  [/^PK\x03\x04/, 'a zip archive; unpack it first'],
  [/^[^]{257}ustar(\0| {2}\0)/, 'a tar archive; unpack it first'],
  [/^(\xff\xfe\0\0|\0\0\xfe\xff)/, 'in UTF-32; save it as UTF-8'],
  [/^THALWEG\n/, 'a model, not data'],
  [/^\xd0\xcf\x11\xe0/, 'an .xls workbook, or one with a password; save it as .xlsx or CSV'],
  [/^(ARROW1\0|FEA1\0|\xff{4})/, `an Arrow or Feather file; ${AS_TABLE}`],
  [/^ORC[\0-\x1f][^]{0,64}\0/, `an ORC file; ${AS_TABLE}`],
  [/^Obj\x01/, `an Avro file; ${AS_TABLE}`],
  [/^\x89HDF/, `an HDF5 file; ${AS_TABLE}`],
  [/^SQLite format 3\0/, `an SQLite database; ${AS_TABLE}`],
  [/^\x80[\x02-\x05]/, `a Python pickle; ${AS_TABLE}`],
  [/^(RDX\d\n)?X\n\0\0/, `an R data file; ${AS_TABLE}`],
  [/^(<stata_dta>|\$FL[23]@|\0{12}\xc2\xea\x81)/, `a file of Stata, SPSS or SAS; ${AS_TABLE}`],
  [/^(\xef\xbb\xbf)?\s*<(\?xml |!doctype html|html[ >])/i, `XML or HTML; ${AS_TABLE}`],
  [
    /^(\xef\xbb\xbf)?\s*(\[\s*[{[]|\{\s*[\r\n]\s*")/,
    'JSON, and not JSON Lines; write one object a line, as `jq -c ".[]"` does',
  ],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer; fetch the file itself with `git lfs pull`'],
];

/** What a file that begins so is, if it is of a known kind that cannot be read. */
export const foreignKindOf = (head: Buffer) =>
  FOREIGN.find(([start]) => start.test(head.toString('latin1', 0, 512)))?.[1];

export const binaryFormatOf = (head: Buffer) =>
  FORMATS.find(
    (format) => format.isBinary && format.recognises(head, { isWhole: false, expectsTable: true }),
  );

/** Null if the file has no rows in any format. */
export async function formatOf(input: Input, expectsTable: boolean): Promise<Format | null> {
  const head = await readRange(input, 0, HEAD_BYTES);
  const isWhole = head.length === input.size;
  const foreign = binaryFormatOf(head) ? undefined : foreignKindOf(head);
  if (foreign) throw new InputError(`${input.name} is ${foreign}`);
  if (isBlank(head, isWhole)) return null;
  return FORMATS.find((format) => format.recognises(head, { isWhole, expectsTable })) ?? null;
}

export const isTableFormat = (format: Format): format is TableFormat => 'open' in format;

export const READERS = new Map(
  FORMATS.filter(isTableFormat).flatMap(({ name, reader }) => (reader ? [[name, reader] as const] : [])),
);
