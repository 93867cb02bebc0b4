/** Delimited text as columns. This defines what the addon's one pass must give, and puts every fault into words. */
import * as v from 'valibot';
import type { Allocate } from '../../kernels/typed-arrays.js';
import { Marks } from '../cells.js';
import { FIRST_TEXT, NOTHING, packColumn, VALUE, type Column } from '../columns.js';
import { readDate } from '../dates.js';
import { RowFault, type ColumnBatch, type Request } from '../format.js';
import { MOST_EMPTY_CELLS } from '../options.js';
import { withRoom } from '../texts.js';
import { Scanner } from './scanner.js';

const ISO_DATE = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d)?)?$/;

export const TextLayout = v.object({
  format: v.literal('text'),
  separator: v.string(),
  quote: v.string(),
  marks: Marks,
  width: v.number(),
  /** As it is written. */
  header: v.nullable(v.array(v.string())),
  /** Whether a row may have too few fields, and whether any number of them. */
  shortRows: v.boolean(),
  isRagged: v.boolean(),
});
export type TextLayout = v.InferOutput<typeof TextLayout>;

/** A mark that is in doubt must not be read as plain, and so gives way to a code that no byte has. */
export const plainMarkOf = ({ marks: { decimal, doubted } }: TextLayout) =>
  doubted.includes(decimal) ? '\u0100' : decimal;

/** Every row has the layout's width. Files that were joined end to end repeat their header, which is passed over. */
class Rows extends Scanner {
  constructor(
    bytes: Uint8Array,
    private readonly layout: TextLayout,
  ) {
    super(bytes, layout, plainMarkOf(layout));
  }

  override next(enough: number): boolean {
    while (super.next(enough)) {
      if (this.count !== this.layout.width) this.fit();
      if (!this.repeatsHeader()) return true;
      this.skipped++;
    }
    return false;
  }

  private fit(): void {
    const { starts, ends } = this;
    const { width, shortRows, isRagged } = this.layout;
    while (this.count > width && starts[this.count - 1] === ends[this.count - 1]) this.count--;
    for (; (shortRows || isRagged) && this.count < width; this.count++)
      starts[this.count] = ends[this.count] = 0;
    if (this.count === width || isRagged) return;
    const advice =
      this.count < width
        ? 'if its last values are missing, give --short-rows'
        : 'put quotes around a field that holds the separator';
    throw new RowFault(
      `expected ${width} fields, found ${this.count}; ${advice}, or if the table is misread, give --separator or --skip`,
    );
  }

  private repeatsHeader(): boolean {
    const { header } = this.layout;
    if (!header || header.length < 2 || !Number.isNaN(this.number(0))) return false;
    return header.every((name, column) => (column < this.count ? this.text(column) : '') === name);
  }
}

/** A column's first plain number or ISO date gives it its type. All else is text, kept as it is written. */
class FieldColumn {
  private type?: 'number' | 'date';
  private numbers = new Float64Array(16);
  private codes = new Uint32Array(16);
  /** By a 1 if it is bare or else a 0, and then its bytes. */
  private readonly known = new Map<string, number>();

  constructor(
    private readonly place: number,
    private readonly asText: boolean,
    private readonly readsDates: boolean,
  ) {}

  add(rows: Rows, row: number): void {
    this.numbers = withRoom(this.numbers, row + 1);
    this.codes = withRoom(this.codes, row + 1);
    const number = this.asText || this.type === 'date' ? NaN : rows.number(this.place);
    if (!Number.isNaN(number)) return this.put(row, 'number', number);
    const text = rows.raw(this.place, 'latin1');
    const days =
      this.readsDates && !this.asText && this.type !== 'number' && ISO_DATE.test(text) && readDate(text);
    if (days) return this.put(row, 'date', days[0]);
    const key = (rows.isQuoted(this.place) ? '0' : '1') + text;
    if (text && !this.known.has(key)) this.known.set(key, FIRST_TEXT + this.known.size);
    this.codes[row] = this.known.get(key) ?? NOTHING;
  }

  finish(rows: number, allocate: Allocate): Column {
    const [keys, codes] = [[...this.known.keys()], this.codes.subarray(0, rows)];
    let end = 0;
    const texts = {
      bytes: Buffer.from(keys.map((key) => key.slice(1)).join(''), 'latin1'),
      ends: Uint32Array.from(keys, (key) => (end += key.length - 1)),
    };
    return packColumn(
      {
        type: this.type ?? 'number',
        numbers: this.type ? this.numbers.subarray(0, rows) : null,
        codes: this.type && codes.every((code) => code === VALUE) ? null : codes,
        texts,
        bare: keys.length > 0 ? Uint8Array.from(keys, (key) => Number(key[0])) : null,
      },
      allocate,
    );
  }

  private put(row: number, type: 'number' | 'date', value: number): void {
    this.type = type;
    this.numbers[row] = value;
  }
}

/** Before any memory is taken for them. */
function checkShortness(layout: TextLayout, bytes: Uint8Array, columns: number): void {
  const scanner = new Scanner(bytes, layout);
  try {
    for (let lacking = 0; scanner.next();)
      if ((lacking += Math.max(0, columns - scanner.count)) > MOST_EMPTY_CELLS)
        throw new RowFault(`the rows up to here lack more fields than the limit of ${MOST_EMPTY_CELLS}`);
  } catch (error) {
    throw Object.assign(error as RowFault, { line: scanner.line });
  }
}

export function readDelimited(
  layout: TextLayout,
  bytes: Uint8Array,
  request: Request,
  allocate: Allocate,
): ColumnBatch {
  if (layout.shortRows) checkShortness(layout, bytes, request.columns.length);
  const scanner = new Rows(bytes, layout);
  const columns = request.columns.map(
    ({ place, asText }) => new FieldColumn(place, asText, !request.isLegacy),
  );
  const rowLines: number[] = [];
  try {
    while (scanner.next(request.keepsEmptyRows ? layout.width : Infinity)) {
      for (const column of columns) column.add(scanner, rowLines.length);
      rowLines.push(scanner.line);
    }
  } catch (error) {
    if (error instanceof RowFault) error.line = scanner.line;
    throw error;
  }
  const { length: rows } = rowLines;
  return {
    rows,
    columns: columns.map((column) => column.finish(rows, allocate)),
    lines: scanner.lines,
    rowLines: rows === scanner.lines ? null : Uint32Array.from(rowLines),
    skipped: scanner.skipped,
  };
}
