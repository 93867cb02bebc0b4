/** Parquet, through hyparquet. The driver reads the footer, and each host decodes the row groups that it is given. */
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { ColumnMetaData, CompressionCodec, Compressors, SchemaElement, SchemaTree } from 'hyparquet';
import * as v from 'valibot';
import { formatBytes } from '../../checks.js';
import { InputError, messageOf } from '../../errors.js';
import { readRange, type Input } from '../input.js';
import { quote, RowFault, type ValueBlock } from './records.js';

const LARGEST_GROUP_BYTES = 1 << 30;
const CODECS = ['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'ZSTD', 'BROTLI'];

/** `schema` is the footer's list of elements, as JSON. */
export const ParquetLayout = v.object({
  format: v.literal('parquet'),
  width: v.number(),
  schema: v.string(),
});
export type ParquetLayout = v.InferOutput<typeof ParquetLayout>;

export const RowGroup = v.object({
  rows: v.number(),
  /** For each column: its bytes in the file and their codec, or null if it is nested. */
  chunks: v.array(v.nullable(v.tuple([v.number(), v.number(), v.string()]))),
});
export type RowGroup = v.InferOutput<typeof RowGroup>;

async function load() {
  const [{ parquetMetadataAsync, parquetSchema }, { readColumn }, { DEFAULT_PARSERS }, zstd] =
    await Promise.all([
      import('hyparquet/src/metadata.js'),
      import('hyparquet/src/column.js'),
      import('hyparquet/src/convert.js'),
      import('fzstd'),
    ]);
  const compressors: Compressors = {
    GZIP: (bytes, length) => gunzipSync(bytes, { maxOutputLength: length || 1 }),
    BROTLI: (bytes, length) => brotliDecompressSync(bytes, { maxOutputLength: length || 1 }),
    ZSTD: (bytes, length) => zstd.decompress(bytes, new Uint8Array(length)),
  };
  return { parquetMetadataAsync, parquetSchema, readColumn, parsers: DEFAULT_PARSERS, compressors };
}

let library: Awaited<ReturnType<typeof load>> | undefined;
export const loadParquet = async () => (library ??= await load());

const isFlat = ({ children, element }: SchemaTree) =>
  children.length === 0 && element.repetition_type !== 'REPEATED';

function chunkOf(name: string, column: ColumnMetaData): RowGroup['chunks'][number] {
  const { codec, dictionary_page_offset: dictionary, data_page_offset: data } = column;
  if (!CODECS.includes(codec))
    throw new InputError(`${name} is compressed with ${codec}; save it with snappy, zstd, gzip or brotli`);
  const start = Number(dictionary || data);
  return [start, start + Number(column.total_compressed_size), codec];
}

export async function readParquetFooter(input: Input) {
  const { name, size } = input;
  const { parquetMetadataAsync, parquetSchema } = await loadParquet();
  const damaged = (why: string) =>
    new InputError(`${name} is a Parquet file that is damaged or cut short (${why})`);
  const slice = async (start: number, end = size) =>
    new Uint8Array(await readRange(input, start, end)).buffer;
  const [metadata, columns] = await parquetMetadataAsync({ byteLength: size, slice })
    .then((footer) => [footer, parquetSchema(footer).children] as const)
    .catch((error: unknown) => Promise.reject(damaged(messageOf(error))));
  const groups = metadata.row_groups.map((group): RowGroup => {
    if (group.total_byte_size > LARGEST_GROUP_BYTES) {
      throw new InputError(
        `${name} has a row group past the limit of ${formatBytes(LARGEST_GROUP_BYTES)}; save it with smaller ones`,
      );
    }
    const byName = new Map(group.columns.map(({ meta_data: each }) => [each?.path_in_schema[0], each]));
    const chunks = columns.map((column) => {
      const found = byName.get(column.element.name);
      return found && isFlat(column) ? chunkOf(name, found) : null;
    });
    if (chunks.some((chunk) => chunk && !(chunk[0] >= 0 && chunk[0] <= chunk[1] && chunk[1] <= size)))
      throw damaged('a column lies outside the file');
    return { rows: Number(group.num_rows), chunks };
  });
  const layout: ParquetLayout = {
    format: 'parquet',
    width: columns.length,
    schema: JSON.stringify(metadata.schema),
  };
  return {
    layout,
    names: columns.map(({ element }) => element.name),
    groups: groups.filter(({ rows }) => rows > 0),
  };
}

/** `bytes` start at `offset` in the file. A column is decoded when it is first read. Call `loadParquet` first. */
export function* parquetBlocks(
  { schema }: ParquetLayout,
  groups: RowGroup[],
  bytes: Uint8Array,
  offset: number,
): Generator<ValueBlock> {
  const { parquetSchema, readColumn, parsers, compressors } = library as NonNullable<typeof library>;
  const root = parquetSchema({ schema: JSON.parse(schema) as SchemaElement[] });
  const decode = ({ rows, chunks }: RowGroup, column: number): ArrayLike<unknown> => {
    const [tree, chunk] = [root.children[column], chunks[column]];
    const { element, path } = tree;
    if (!chunk || !element.type)
      throw new RowFault(`column ${quote(element.name)} holds lists or records; leave it out with --ignore`);
    try {
      const view = new DataView(new Uint8Array(bytes.subarray(chunk[0] - offset, chunk[1] - offset)).buffer);
      const { data } = readColumn(
        { view, offset: 0 },
        { groupStart: 0, selectStart: 0, selectEnd: rows, groupRows: rows },
        {
          pathInSchema: path,
          type: element.type,
          element,
          schemaPath: [root, tree],
          codec: chunk[2] as CompressionCodec,
          parsers,
          compressors,
        },
      );
      const values = data.length === 1 ? data[0] : data.flatMap((page) => Array.from<unknown>(page));
      if (values.length !== rows) throw new Error(`it has ${values.length} values for ${rows} rows`);
      return values;
    } catch (error) {
      throw new RowFault(`column ${quote(element.name)} cannot be decoded: ${messageOf(error)}`);
    }
  };
  for (const group of groups) {
    const columns = new Array<ArrayLike<unknown> | undefined>(group.chunks.length);
    yield { rows: group.rows, at: (row, column) => (columns[column] ??= decode(group, column))[row] };
  }
}
