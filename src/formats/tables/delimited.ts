/** The rows of delimited text whose layout is known, and where its byte ranges can be cut. */
import * as v from 'valibot';
import { Marks } from './cells.js';
import { RowFault } from './records.js';
import { CR, ENDS_FIELD, LF, PADS, QUOTE, rolesFor, Scanner } from './scanner.js';

export const TextLayout = v.object({
  format: v.literal('text'),
  separator: v.string(),
  marks: Marks,
  /** 0 if rows may have any number of fields. */
  width: v.number(),
  /** As it is written. */
  header: v.nullable(v.array(v.string())),
  shortRows: v.boolean(),
});
export type TextLayout = v.InferOutput<typeof TextLayout>;

/** Every row has the layout's width. Files that were joined end to end repeat their header, which is passed over. */
export class DelimitedRecords extends Scanner {
  constructor(
    bytes: Uint8Array,
    private readonly layout: TextLayout,
  ) {
    // A mark that is in doubt must not be read as plain.
    const { decimal, doubted } = layout.marks;
    super(bytes, layout.separator, doubted.includes(decimal) ? '\n' : decimal);
  }

  override next(): boolean {
    while (super.next()) {
      if (this.count !== this.layout.width && this.layout.width > 0) this.fit();
      if (!this.repeatsHeader()) return true;
      this.skipped++;
    }
    return false;
  }

  private fit(): void {
    const { starts, ends } = this;
    const { width, shortRows } = this.layout;
    while (this.count > width && starts[this.count - 1] === ends[this.count - 1]) this.count--;
    for (; shortRows && this.count < width; this.count++) starts[this.count] = ends[this.count] = 0;
    if (this.count === width) return;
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
    for (let column = 0; column < header.length; column++)
      if (this.text(column) !== header[column]) return false;
    return true;
  }
}

/**
 * A range starts on a new line, which is either a new row or inside a quoted field, and only the ranges before it
 * can tell which. So it is looked at both ways.
 */
export interface Frame {
  /** Whether it ends inside quotes, if it starts outside them and if it starts inside. */
  endsQuoted: [boolean, boolean];
  /** If it starts inside: where its first row starts, or -1 if none does. */
  firstRow: number;
}

function follow(bytes: Uint8Array, roles: Uint8Array, quoted: boolean): [quoted: boolean, firstRow: number] {
  let firstRow = -1;
  let atFieldStart = true;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (quoted) {
      if (byte !== QUOTE) continue;
      if (bytes[at + 1] === QUOTE) at++;
      else quoted = atFieldStart = false;
    } else if (roles[byte] & ENDS_FIELD) {
      atFieldStart = true;
      if (firstRow < 0 && (byte === LF || (byte === CR && bytes[at + 1] !== LF))) firstRow = at + 1;
    } else if (roles[byte] !== PADS) {
      quoted = atFieldStart && byte === QUOTE;
      atFieldStart = false;
    }
  }
  return [quoted, firstRow];
}

export function frameOf(bytes: Uint8Array, separator: string): Frame {
  if (!Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).includes(QUOTE))
    return { endsQuoted: [false, true], firstRow: -1 };
  const roles = rolesFor(separator);
  const [[fromOutside], [fromInside, firstRow]] = [false, true].map((quoted) => follow(bytes, roles, quoted));
  return { endsQuoted: [fromOutside, fromInside], firstRow };
}

type Range = [start: number, end: number];

/**
 * Moves each cut that lies inside a quoted field to the start of the next row. A row that runs on past `longestBytes`
 * ends the list there, so that whoever reads it reports the quote that is not closed.
 */
export function atRowStarts(ranges: Range[], frames: Frame[], longestBytes: number): Range[] {
  const whole: Range[] = [];
  let quoted = false;
  let runsOnFrom = 0;
  for (const [i, [start, end]] of ranges.entries()) {
    const { endsQuoted, firstRow } = frames[i];
    const cut: number = !quoted ? start : firstRow < 0 ? end : start + firstRow;
    if (quoted && start - runsOnFrom > longestBytes) break;
    if (quoted) whole[whole.length - 1][1] = cut;
    if (cut < end) {
      whole.push([cut, end]);
      runsOnFrom = end;
    }
    quoted = endsQuoted[Number(quoted)];
  }
  return whole;
}
