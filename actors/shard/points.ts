/** What a shard does with a table's columns of coordinates and masses. */
import * as v from 'valibot';
import { readNumber, tidy, type Marks } from '../../src/formats/cells.js';
import { asText, codeCounts, FIRST_TEXT, forEachText, VALUE } from '../../src/formats/columns.js';
import { quote } from '../../src/formats/format.js';
import { textAt } from '../../src/formats/texts.js';
import { bytesOf } from '../../src/kernels/typed-arrays.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { lineIn, spellingIn, type ShardSummary, type TableShard } from './read.js';

const Mark = v.nullable(v.picklist(['.', ',']));
export type Mark = v.InferOutput<typeof Mark>;

/** The decimal mark that a field shows, if it does. Between semicolons, even 1,234 and 1.234 are taken to. */
function markShownBy(field: string, { doubted }: Marks): Mark {
  const number = readNumber(tidy(field));
  if (!number || number['.'] === number[',']) return null;
  if (Number.isNaN(number['.']) || Number.isNaN(number[','])) return Number.isNaN(number['.']) ? ',' : '.';
  return !field.includes(',') ? '.' : doubted.includes('.') ? ',' : null;
}

/** For a file whose first rows leave its decimal mark in doubt. */
const findMark = handler({
  schema: v.object({ type: v.literal('find-mark'), table: ValueName, columns: v.array(Count) }),
  needs: ({ table }, { index }) => partOf<TableShard>(table, index),
  effort: (_, bytes) => 8 * bytes,
  run(message, shard): Mark {
    const columns = message.columns.map((k) => shard.columns[k]).filter(({ texts }) => texts.ends.length > 0);
    const { marks } = spellingIn(shard);
    for (let row = 0; row < shard.rows && columns.length > 0; row++) {
      for (const { codes, texts } of columns) {
        const code = codes?.[row] ?? VALUE;
        const mark = code >= FIRST_TEXT && markShownBy(textAt(texts, code - FIRST_TEXT), marks);
        if (mark) return mark;
      }
    }
    return null;
  },
});
export type FindMark = MessageOf<typeof findMark>;

/** The number, or what is wrong with the field. */
function numberIn(field: string, mark: Mark): number | string {
  const number = readNumber(tidy(field));
  if (!number || number.unit || Math.abs(number['.'] || number[',']) === Infinity)
    return 'is not a finite number';
  if (number['.'] === number[',']) return number['.'];
  if (!mark) return 'may have a decimal comma or a mark for thousands; give --decimal , or --decimal .';
  return Number.isNaN(number[mark]) ? 'gives the table both decimal marks' : number[mark];
}

export interface PointsShard {
  /** Point by point. */
  coordinates: Float64Array;
  masses: Float64Array | null;
  summary: ShardSummary & { rows: number };
}

const NamedColumn = v.tuple([Count, v.string()]);

/** A point of no mass is as if absent, so its coordinates may be anything. */
const readPoints = handler({
  schema: v.object({
    type: v.literal('read-points'),
    table: ValueName,
    coordinates: v.array(NamedColumn),
    mass: v.nullable(NamedColumn),
    /** One for each shard. */
    marks: v.array(Mark),
  }),
  needs: ({ table }, { index }) => partOf<TableShard>(table, index, 1),
  effort: (_, bytes) => 4 * bytes,
  run(message, shard, { index, allocate }): PointsShard {
    const [{ rows }, { length }, mark] = [shard, message.coordinates, message.marks[index]];
    let fault: ShardSummary['fault'] = null;
    const fill = (
      out: Float64Array,
      first: number,
      step: number,
      [k, name]: [number, string],
      masses?: Float64Array | null,
    ) => {
      const given = shard.columns[k];
      const column = given.type === 'number' ? given : asText(given, allocate);
      const [numbers, codes, ofCode] = [column.numbers ?? [], column.codes, [0, numberIn('', mark)]];
      forEachText(column, codeCounts(column, rows), (text, _, code) => (ofCode[code] = numberIn(text, mark)));
      for (let row = 0; row < rows; row++) {
        const code = codes ? codes[row] : VALUE;
        const number = code === VALUE ? numbers[row] : ofCode[code];
        out[first + row * step] = typeof number === 'number' ? number : NaN;
        if (typeof number === 'number' || masses?.[row] === 0 || (fault && fault.line <= lineIn(shard, row)))
          continue;
        const field = code < FIRST_TEXT ? '' : textAt(column.texts, code - FIRST_TEXT);
        fault = { line: lineIn(shard, row), cause: `in column ${name}, ${quote(field)} ${number}` };
      }
      return out;
    };
    const masses = message.mass && fill(allocate(Float64Array, rows), 0, 1, message.mass);
    const coordinates = allocate(Float64Array, rows * length);
    message.coordinates.forEach((column, k) => fill(coordinates, k, length, column, masses));
    return { coordinates, masses, summary: { ...shard.summary, fault } };
  },
});
export type ReadPoints = MessageOf<typeof readPoints>;

const someRows = { shards: ValueName, from: Count, to: Count };
const ownPoints = ({ shards }: { shards: ValueName }, { index }: { index: number }) =>
  partOf<PointsShard>(shards, index);

const coordinates = handler({
  schema: v.object({ type: v.literal('coordinates'), ...someRows }),
  needs: ownPoints,
  effort: () => 0,
  run({ from, to }, shard) {
    const dimension = shard.coordinates.length / shard.summary.rows;
    return bytesOf(shard.coordinates.subarray(from * dimension, to * dimension));
  },
});

const masses = handler({
  schema: v.object({ type: v.literal('masses'), ...someRows }),
  needs: ownPoints,
  effort: () => 0,
  run: ({ from, to }, shard) => shard.masses?.subarray(from, to),
});
export type Masses = MessageOf<typeof masses>;

export const pointHandlers = [findMark, readPoints, coordinates, masses];
