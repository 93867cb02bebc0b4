/** Where delimited text can be cut, when quoted fields hold line breaks. */
import { bufferOf } from '../../kernels/typed-arrays.js';
import { CR, ENDS_FIELD, LF, PADS, rolesFor, type Punctuation } from './scanner.js';

/**
 * A range starts on a new line, which is either a new row or inside a quoted field, and only the ranges before it
 * can tell which. So it is looked at both ways.
 */
export interface QuoteScan {
  /** Whether it ends inside quotes, if it starts outside them and if it starts inside. */
  endsQuoted: [boolean, boolean];
  /** If it starts inside: where its first row starts, or -1 if none does. */
  firstRow: number;
}

function follow(
  bytes: Uint8Array,
  roles: Uint8Array,
  quote: number,
  quoted: boolean,
): [quoted: boolean, firstRow: number] {
  let firstRow = -1;
  let atFieldStart = true;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (quoted) {
      if (byte !== quote) continue;
      if (bytes[at + 1] === quote) at++;
      else quoted = atFieldStart = false;
    } else if (roles[byte] & ENDS_FIELD) {
      atFieldStart = true;
      if (firstRow < 0 && (byte === LF || (byte === CR && bytes[at + 1] !== LF))) firstRow = at + 1;
    } else if (roles[byte] !== PADS) {
      quoted = atFieldStart && byte === quote;
      atFieldStart = false;
    }
  }
  return [quoted, firstRow];
}

export function frameOf(bytes: Uint8Array, punctuation: Punctuation): QuoteScan {
  const quote = punctuation.quote.charCodeAt(0);
  if (!bufferOf(bytes).includes(quote)) return { endsQuoted: [false, true], firstRow: -1 };
  const roles = rolesFor(punctuation.separator);
  const [[fromOutside], [fromInside, firstRow]] = [false, true].map((quoted) =>
    follow(bytes, roles, quote, quoted),
  );
  return { endsQuoted: [fromOutside, fromInside], firstRow };
}

type Range = [start: number, end: number];

/**
 * Moves each cut that lies inside a quoted field to the start of the next row. A row that runs on past `longestBytes`
 * ends the list there, so that whoever reads it reports the quote that is not closed.
 */
export function atRowStarts(ranges: Range[], frames: QuoteScan[], longestBytes: number): Range[] {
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
