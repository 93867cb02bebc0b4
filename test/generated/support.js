import { fileURLToPath } from 'node:url';
import { draw, startStream } from '#src/kernels/random';
import * as generators from './generators.js';

export const MODULE = fileURLToPath(new URL('generators.js', import.meta.url));

/** Each row's result, and the entries that it added. */
export const made = ({ generator, rows, seed = 0, parameters }) =>
  Array.from({ length: rows }, (_, row) => {
    const entries = [];
    startStream(seed, row);
    const add = (index, value) => entries.push(`${index}:${value}`);
    return [generators[generator]({ row, random: draw, add }, parameters), ...entries];
  });

/** The same rows as LIBSVM text. */
export const asFile = (data) => ({
  name: 'file',
  bytes: Buffer.from(
    made(data)
      .map((row) => `${row.join(' ')}\n`)
      .join(''),
  ),
});

export const rowsOf = (rows, parameters, seed = 1) => ({ generator: 'mixed', rows, seed, parameters });
export const CLOUDS = [40, 30].map((rows, side) => ({
  generator: 'point',
  rows,
  seed: side,
  parameters: { shift: side },
}));
