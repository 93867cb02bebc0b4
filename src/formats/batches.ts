/** Columns as they lie in memory, a batch of rows at a time: how data that a program holds is spooled for the hosts. */
import * as v from 'valibot';
import { copyInto } from '../kernels/arrays.js';
import { typeOf, type ArrayType, type TypedArray } from '../kernels/typed-arrays.js';
import { asText, emptyColumn, type Column } from './columns.js';
import { nestedFault, type Piece, type TableFile, type TableFormat } from './format.js';
import type { Input } from './input.js';
import { pack, unpack } from './packed.js';
import { spool } from './spool.js';

/** Columns that first appear in a later batch are absent. One that holds a list or a record has the first such row. */
export interface StoredBatch {
  rows: number;
  columns: (Column | { name: string; nestedAt: number })[];
}

const Layout = v.object({ format: v.literal('batches'), width: v.number() });

/** No file is of this format, so it is only a reader. */
export const batches: TableFormat<v.InferOutput<typeof Layout>> = {
  name: 'batches',
  isBinary: true,
  recognises: () => false,
  open: () => Promise.reject(new TypeError('batches are opened by whoever spooled them')),
  reader: {
    Layout,
    read(_layout, _piece, [bytes], request, allocate) {
      const { rows, columns: stored } = unpack(bytes) as StoredBatch;
      const copy = <T extends TypedArray>(array: T) =>
        copyInto(allocate(typeOf(array) as ArrayType<T>, array.length), array);
      const columns = request.columns.map(({ place, asText: isText }) => {
        const column = stored.at(place);
        if (!column) return emptyColumn(rows, allocate);
        if ('nestedAt' in column) throw nestedFault(column.name, column.nestedAt + 1);
        const { numbers, codes, texts } = column;
        if (isText && numbers) return asText(column, allocate);
        const own = { bytes: copy(texts.bytes), ends: copy(texts.ends) };
        return { ...column, numbers: numbers && copy(numbers), codes: codes && copy(codes), texts: own };
      });
      return { rows, columns, lines: rows, rowLines: null, skipped: 0 };
    },
  },
};

/** `describe` is called after the last batch. Each batch is a piece. */
export async function spoolBatches(
  name: string,
  source: AsyncIterable<StoredBatch> | Iterable<StoredBatch>,
  describe: () => Pick<TableFile, 'header' | 'arrays' | 'isOpen'> & { width: number },
): Promise<{ input: Input; format: TableFormat }> {
  const pieces: Piece[] = [];
  async function* chunks() {
    let at = 0;
    for await (const batch of source) {
      const bytes = Buffer.concat(pack(batch));
      pieces.push({ spans: [[at, (at += bytes.length)]] });
      yield bytes;
    }
  }
  const input = await spool(name, chunks());
  const { width, ...rest } = describe();
  const file = { input, layout: { format: batches.name, width }, ...rest, pieces };
  return { input, format: { ...batches, open: () => Promise.resolve({ ...file }) } };
}
