/** JSON Lines: an object on each line, whose keys are the columns. A row that lacks a key has no value there. */
import * as v from 'valibot';
import { bufferOf } from '../kernels/typed-arrays.js';
import { InputError } from '../errors.js';
import { ColumnBuilder } from './columns.js';
import { nestedFault, quote, RowFault, type TableFormat } from './format.js';
import { splitAtLines } from './lines.js';
import { MOST_COLUMNS, MOST_EMPTY_CELLS } from './options.js';

/** A string, which is passed over; or what JSON.parse would round or refuse: a long integer, or Python's NaN. */
const TOKEN = /"(?:[^"\\]+|\\.)*"?|(?<![\w.+-])(-?\d{16,}(?![\d.eE])|-?Infinity|NaN)/g;
const MAY_HAVE_TOKEN = /[:[,]\s*(-?\d{16}|-?Infinity|NaN)/;

/** A comment or a code fence, which is no row. */
const REMARK = /^(#|\/\/|```)/;

const Layout = v.object({ format: v.literal('json-lines'), width: v.number(), keys: v.array(v.string()) });

function objectOn(line: string): Record<string, unknown> {
  const asText = (whole: string, token?: string) =>
    !token ? whole : token === 'NaN' ? 'null' : `"${token}"`;
  let row: unknown;
  try {
    row = JSON.parse(MAY_HAVE_TOKEN.test(line) ? line.replace(TOKEN, asText) : line);
  } catch {
    throw new RowFault(
      `${quote(line.trim())} is not valid JSON, and JSON Lines has one whole object on each line`,
    );
  }
  if (typeof row === 'object' && row !== null && !Array.isArray(row)) return row as Record<string, unknown>;
  throw new RowFault(`${quote(line.trim())} is not an object, and JSON Lines has one on each line`);
}

/** Returns the number of lines. */
function forEachRow(
  bytes: Uint8Array,
  visit: (row: Record<string, unknown>, line: number, text: string) => void,
) {
  const lines = bufferOf(bytes)
    .toString()
    .split(/\r\n?|\n/);
  if (lines.at(-1) === '') lines.pop();
  lines.forEach((written, k) => {
    // This drops a byte-order mark too.
    const text = written.trim();
    try {
      if (text && !REMARK.test(text)) visit(objectOn(text), k + 1, text);
    } catch (error) {
      if (error instanceof RowFault) error.line = k + 1;
      throw error;
    }
  });
  return lines.length;
}

const TOO_WIDE = `past the limit of ${MOST_COLUMNS} different keys; LIBSVM files may have more features`;

export const jsonLines: TableFormat<v.InferOutput<typeof Layout>> = {
  name: 'json-lines',
  isBinary: false,
  recognises: (head) =>
    /^(\s*(#|\/\/|```)[^\n]*\n)*\s*\{\s*("(?:[^"\\\n]|\\.)*"\s*:|\})/.test(head.toString()),

  async open(input, opening) {
    const pieces = (await splitAtLines(input, opening.pieceBytes)).map((range) => ({ spans: [range] }));
    const file = { input, layout: { format: 'json-lines', width: 0, keys: [] }, linesAbove: 0, pieces };
    const found = new Set<string>();
    let mostRows = 0;
    for await (const own of opening.scan<{ keys: string[]; rows: number }>(file)) {
      mostRows = Math.max(mostRows, own.rows);
      for (const key of own.keys) found.add(key);
      if (found.size > MOST_COLUMNS) throw new InputError(`${input.name} is ${TOO_WIDE}`);
    }
    const keys = [...found];
    if (mostRows * keys.length > MOST_EMPTY_CELLS + opening.pieceBytes)
      throw new InputError(
        `${input.name}: its rows lack more values than the limit of ${MOST_EMPTY_CELLS} in a shard; write them as LIBSVM text`,
      );
    return { ...file, layout: { ...file.layout, width: keys.length, keys }, header: keys, isOpen: true };
  },

  reader: {
    Layout,
    scan(_, [bytes]) {
      const keys = new Set<string>();
      let rows = 0;
      const lines = forEachRow(bytes, (row, _, text) => {
        rows++;
        const fresh = Object.keys(row).filter((key) => !keys.has(key));
        if (keys.size + fresh.length > MOST_COLUMNS) throw new RowFault(`the rows are ${TOO_WIDE}`);
        if (fresh.some((key) => /^\d+$/.test(key))) {
          // An object lists keys that are whole numbers first, wherever they were written.
          const written = [...text.matchAll(/"((?:[^"\\]+|\\.)*)"\s*(:?)/g)].flatMap(([, key, colon]) =>
            colon ? key : [],
          );
          const places = new Map(written.map((key, place) => [key, place] as const).reverse());
          fresh.sort((a, b) => (places.get(a) ?? written.length) - (places.get(b) ?? written.length));
        }
        for (const key of fresh) keys.add(key);
      });
      return { answer: { keys: [...keys], rows }, lines };
    },

    read({ keys }, _, [bytes], request, allocate) {
      const builders = request.columns.map(({ asText }) => new ColumnBuilder(asText));
      const rowLines: number[] = [];
      const lines = forEachRow(bytes, (row, line) => {
        rowLines.push(line);
        request.columns.forEach(({ place }, k) => {
          const key = keys[place];
          if (!builders[k].add(place < keys.length && Object.hasOwn(row, key) ? row[key] : null))
            throw nestedFault(key, line);
        });
      });
      const columns = builders.map((builder) => builder.finish(allocate));
      return { rows: rowLines.length, columns, lines, rowLines: Uint32Array.from(rowLines), skipped: 0 };
    },
  },
};
