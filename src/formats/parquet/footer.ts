/** The footer: the columns' types, and where each row group keeps each column. */
import type { ColumnChunk, FileMetaData, SchemaElement, SchemaTree } from 'hyparquet';
import { formatBytes } from '../../bytes.js';
import { InputError, messageOf } from '../../errors.js';
import { sum } from '../../kernels/arrays.js';
import { bytesOf } from '../../kernels/typed-arrays.js';
import { readRange, type Input } from '../input.js';
import { check, Cursor, LARGEST_GROUP_BYTES } from './bytes.js';
import { CODECS } from './codecs.js';
import { durationUnits } from './durations.js';
import { library } from './library.js';
import { skipThrift } from './thrift.js';

/** A column's element of the schema. It has no `type` if the column is nested. */
export type ParquetField = SchemaElement & { durationUnit?: string };

/** A column's bytes in the file, and the place of their codec in CODECS. */
export type Chunk = [start: number, end: number, codec: number];

export interface RowGroup {
  rows: number;
  unpackedBytes: number;
  /** Null for a nested column. */
  chunks: (Chunk | null)[];
}

const encrypted = ({ name }: Input) => new InputError(`${name} is encrypted; save it without encryption`);

const leavesOf = ({ children, element }: SchemaTree): number =>
  children.length > 0 ? sum(children.map(leavesOf)) : Number(element.type !== undefined);

async function readMetadata(input: Input): Promise<FileMetaData> {
  const { size } = input;
  const tail = await readRange(input, Math.max(0, size - 8), size);
  const magic = tail.toString('latin1', 4);
  if (magic === 'PARE') throw encrypted(input);
  check(magic === 'PAR1', 'it does not end with PAR1');
  const length = tail.readUInt32LE() + 8;
  check(length <= Math.min(size, LARGEST_GROUP_BYTES), 'its footer is too long');
  const footer = await readRange(input, size - length, size);
  skipThrift(new Cursor(bytesOf(footer)));
  const metadata = library.parquetMetadata(footer, { geoparquet: false });
  // The search for geometries would never end if a count of children were negative.
  for (const { num_children: count = 0 } of metadata.schema)
    check(Number.isInteger(count) && count >= 0, 'its schema is not a tree');
  library.markGeoColumns(metadata.schema, metadata.key_value_metadata);
  return metadata;
}

function fieldsOf(columns: SchemaTree[], metadata: FileMetaData): ParquetField[] {
  const fields = columns.map(({ element, children }): ParquetField => {
    check(element.name !== undefined, 'a column has no name');
    check(element.type || element.num_children !== undefined, 'a column has no type');
    return children.length > 0 || element.repetition_type === 'REPEATED' ? { name: element.name } : element;
  });
  const mayBeDuration = (field: ParquetField) =>
    field.type === 'INT64' && !field.converted_type && !field.logical_type;
  const arrow = metadata.key_value_metadata?.find(({ key }) => key === 'ARROW:schema')?.value;
  const units = arrow && fields.some(mayBeDuration) ? durationUnits(arrow, fields.length) : [];
  return fields.map((field, place) =>
    mayBeDuration(field) ? { ...field, durationUnit: units[place] } : field,
  );
}

function chunkOf(input: Input, column: ColumnChunk | undefined, rows: number): Chunk {
  if (column?.crypto_metadata) throw encrypted(input);
  check(column?.meta_data?.codec, 'a row group lacks a column');
  const { codec, dictionary_page_offset: dictionary, data_page_offset: data, ...sizes } = column.meta_data;
  if (!CODECS.includes(codec)) {
    throw new InputError(
      `${input.name} is compressed with ${codec}; save it with snappy, zstd, gzip or brotli`,
    );
  }
  const start = Number(dictionary || data);
  const end = start + Number(sizes.total_compressed_size);
  check(start >= 0 && start <= end && end <= input.size, 'a column lies outside the file');
  check(Number(sizes.num_values) === rows, 'a column and its row group differ in length');
  return [start, end, CODECS.indexOf(codec)];
}

function groupsOf(
  input: Input,
  columns: SchemaTree[],
  fields: ParquetField[],
  metadata: FileMetaData,
): RowGroup[] {
  // Names may repeat, so a column's chunk is found by its place among the schema's leaves.
  const firstLeaves = [0];
  columns.forEach((column, place) => firstLeaves.push(firstLeaves[place] + leavesOf(column)));
  return metadata.row_groups.flatMap((group) => {
    const [rows, unpackedBytes] = [Number(group.num_rows), Number(group.total_byte_size) || 0];
    check(Number.isInteger(rows) && rows >= 0, 'a row group has no length');
    if (rows === 0) return [];
    const chunks = fields.map(({ type }, place) =>
      type ? chunkOf(input, group.columns[firstLeaves[place]], rows) : null,
    );
    const packedBytes = sum(chunks.map((chunk) => (chunk ? chunk[1] - chunk[0] : 0)));
    // A few bytes can stand for any number of rows, and each becomes a double.
    if (Math.max(unpackedBytes, packedBytes, 8 * rows) > LARGEST_GROUP_BYTES) {
      throw new InputError(
        `${input.name} has a row group past the limit of ${formatBytes(LARGEST_GROUP_BYTES)}; save it with smaller ones`,
      );
    }
    return { rows, unpackedBytes, chunks };
  });
}

/** `schema` has each column's Field as JSON. Row groups with no rows are left out. */
export async function readFooter(input: Input) {
  try {
    const metadata = await readMetadata(input);
    const columns = library.parquetSchema(metadata).children;
    const fields = fieldsOf(columns, metadata);
    return {
      names: fields.map(({ name }) => name),
      schema: fields.map((field) => JSON.stringify(field)),
      groups: groupsOf(input, columns, fields, metadata),
    };
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${input.name} is a Parquet file that is damaged or cut short (${messageOf(error)})`,
    );
  }
}
