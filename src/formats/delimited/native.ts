/** Has the addon read a piece of delimited text, as kernels/native/delimited.h describes. */
import { copyInto } from '../../kernels/arrays.js';
import { readers } from '../../kernels/index.js';
import type { Allocate } from '../../kernels/typed-arrays.js';
import { NOTHING, packColumn, type Column } from '../columns.js';
import type { ColumnBatch, Request } from '../format.js';
import { LONGEST_FIELD_BYTES, MOST_EMPTY_CELLS } from '../options.js';
import { scratch } from '../scratch.js';
import { startOf, textAt } from '../texts.js';
import { plainMarkOf, type TextLayout } from './read.js';
import { isValue } from './sample.js';
import { endedLines } from './scanner.js';

const [NUMBERS, DATES, AS_TEXT] = [1, 2, 3];
/** A name may be repeated with a byte-order mark or a no-break space beside it. */
const SLACK_BYTES = 16;

function hasText({ texts }: Column, name: string): boolean {
  const least = Buffer.byteLength(name);
  return texts.ends.some((end, k) => {
    const length = end - startOf(texts, k);
    return length >= least && length <= least + SLACK_BYTES && textAt(texts, k).trim() === name.trim();
  });
}

/** The addon takes a repeat of the header for a row. */
function mayRepeatHeader({ header }: TextLayout, request: Request, columns: Column[]): boolean {
  if (!header || header.length < 2 || /^(0|[1-9]\d{0,14})$/.test(header[0])) return false;
  return request.columns.every(({ place }, k) => {
    const name = header.at(place);
    return !name || isValue(name) || hasText(columns[k], name);
  });
}

/** Null if there is no addon, or if the piece has a fault or anything else that it leaves to TypeScript. */
export function readNatively(
  layout: TextLayout,
  bytes: Uint8Array,
  request: Request,
  allocate: Allocate,
): ColumnBatch | null {
  const { separator, quote, width, isRagged, shortRows } = layout;
  const [native, text, wanted] = [readers(), endedLines(bytes), request.columns];
  const isDistinct = new Set(wanted.map(({ place }) => place)).size === wanted.length;
  if (!native || text.length === 0 || separator === '\0' || !isDistinct) return null;
  const found = new Uint32Array(1);
  native.countLines(text, found);
  // An odd number of rows keeps the columns from sharing the same few lines of the cache.
  const room = Math.min(found[0], isRagged || shortRows ? Infinity : Math.ceil(text.length / width) + 1) | 9;
  const cells = room * wanted.length;
  if (cells > MOST_EMPTY_CELLS + text.length) return null;

  const slotOfField = new Int32Array(wanted.reduce((most, { place }) => Math.max(most, place + 1), 0)).fill(
    -1,
  );
  const slots = new Uint32Array(4 * wanted.length);
  wanted.forEach(({ place, asText }, k) => ((slotOfField[place] = k), (slots[4 * k] = asText ? AS_TEXT : 0)));
  const marks = [separator, quote, plainMarkOf(layout)].map((mark) => mark.charCodeAt(0));
  const flags = [isRagged, shortRows, request.keepsEmptyRows, !request.isLegacy].map(Number);
  const dialect = Uint32Array.of(...marks, width, ...flags, LONGEST_FIELD_BYTES, 0, 0, 0);
  const take = scratch();
  const [numbers, codes, rowLines] = [
    take(Float64Array, cells),
    take(Uint32Array, cells),
    take(Uint32Array, room),
  ];
  const mostTexts = Math.min(cells, text.length);
  const [textBytes, ends, bare] = [
    take(Uint8Array, text.length),
    take(Uint32Array, mostTexts),
    take(Uint8Array, mostTexts),
  ];
  native.readDelimited(text, dialect, slotOfField, slots, numbers, codes, rowLines, textBytes, ends, bare);
  const [rows, lines, skipped] = dialect.subarray(-3);
  if (lines === 0) return null;

  let [firstText, firstByte] = [0, 0];
  const columns = wanted.map((_, k) => {
    const [type, hasCodes, count, size] = slots.subarray(4 * k);
    const [from, own] = [firstText, codes.subarray(k * room, k * room + rows)];
    const texts = {
      ends: ends.subarray(from, (firstText += count)),
      bytes: textBytes.subarray(firstByte, firstByte + (count > 0 ? ends[firstText - 1] : 0)),
    };
    firstByte += size;
    const isTyped = type === NUMBERS || type === DATES;
    return packColumn(
      {
        type: type === DATES ? 'date' : 'number',
        numbers: isTyped ? numbers.subarray(k * room, k * room + rows) : null,
        // An empty line that is no row leaves its mark too.
        codes: isTyped && !(hasCodes && (count > 0 || own.includes(NOTHING))) ? null : own,
        texts,
        bare: count > 0 ? bare.slice(from, firstText) : null,
      },
      allocate,
    );
  });
  if (mayRepeatHeader(layout, request, columns)) return null;
  const firstLines =
    rows === lines ? null : copyInto(allocate(Uint32Array, rows), rowLines.subarray(0, rows));
  return { rows, columns, lines, rowLines: firstLines, skipped };
}
