/** CSV and other delimited text. */
import type { Piece, TableFormat } from '../format.js';
import { splitAtLines } from '../lines.js';
import { LONGEST_FIELD_BYTES } from '../options.js';
import { sniffDialect } from './dialect.js';
import { atRowStarts, frameOf, type QuoteScan } from './frames.js';
import { readNatively } from './native.js';
import { readDelimited, TextLayout } from './read.js';

const piecesOf = (ranges: [number, number][]): Piece[] => ranges.map((range) => ({ spans: [range] }));

export const delimited: TableFormat<TextLayout> = {
  name: 'text',
  isBinary: false,
  recognises: () => true,

  /** A cut that falls inside quotes leaves the piece before it with a quote that is not closed, which is a fault. */
  async open(input, opening) {
    const { start, end, ...dialect } = await sniffDialect(input, opening);
    // A piece costs something for each column, so a very wide table needs some hundreds of rows in each.
    const leastBytes = opening.isLegacy ? 0 : Math.min(64 << 20, (dialect.layout.width - 1024) << 11);
    const ranges = await splitAtLines(input, Math.max(opening.pieceBytes, leastBytes), [start, end]);
    const { header, isRagged } = dialect.layout;
    // The first edition takes a repeat of the header of pairs for a pair.
    const layout = { ...dialect.layout, header: opening.isLegacy && isRagged ? null : header };
    const file = { ...dialect, input, layout, header, pieces: piecesOf(ranges) };
    const recut = async () => {
      const frames: QuoteScan[] = [];
      for await (const frame of opening.scan<QuoteScan>(file)) frames.push(frame);
      return piecesOf(atRowStarts(ranges, frames, LONGEST_FIELD_BYTES));
    };
    return { ...file, ...(ranges.length > 1 && { recut }) };
  },

  reader: {
    Layout: TextLayout,
    scan: (layout, [bytes]) => ({ answer: frameOf(bytes, layout), lines: 0 }),
    read: (layout, _, [bytes], request, allocate) =>
      readNatively(layout, bytes, request, allocate) ?? readDelimited(layout, bytes, request, allocate),
  },
};
