/** The files that both sides read. Those that are generated are kept, under names that give their shapes. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { uniform } from '../../src/kernels/random.js';
import { start } from './programs.js';
import { existing, shared, type Workspace } from './workspace.js';

const ROWS_A_PIECE = 1000;
const FASHION = '/usr/share/datasets/fashion-mnist';
const PIXELS = 28 * 28;

function* inPieces(rows: number, lineAt: (row: number) => string): Generator<string> {
  for (let first = 0; first < rows; first += ROWS_A_PIECE)
    yield Array.from(
      { length: Math.min(ROWS_A_PIECE, rows - first) },
      (_, i) => `${lineAt(first + i)}\n`,
    ).join('');
}

function textLike(space: Workspace, ...shape: [rows: number, features: number, perRow: number]) {
  return space.file(`data/text-${shape.join('-')}.svm`, async function* () {
    const generator = shared('tools/text-like.mjs');
    const { output, ended } = start(space, [process.execPath, generator, ...shape.map(String), '1']);
    yield* output as AsyncIterable<Buffer>;
    await ended;
  });
}

/** The shape of rcv1, or a share of its rows. */
export const tall = (space: Workspace, share = 1) =>
  textLike(space, Math.round(space.scaled(677_399) * share), space.scaled(47_236, 2000), 73);

/** The shape of news20, or a share of its features. */
export const wide = (space: Workspace, share = 1) =>
  textLike(space, space.scaled(19_996), Math.round(space.scaled(1_355_191, 40_000) * share), 455);

/** The training images, with each pixel divided by 255. */
export function fashion(space: Workspace): Promise<string> {
  const rows = space.scaled(60_000);
  const unpack = (name: string, headerBytes: number) =>
    gunzipSync(readFileSync(existing(`${FASHION}/${name}`, "Debian's dataset-fashion-mnist"))).subarray(
      headerBytes,
    );
  return space.file(`data/fashion-${rows}.svm`, () => {
    const [images, labels] = [
      unpack('train-images-idx3-ubyte.gz', 16),
      unpack('train-labels-idx1-ubyte.gz', 8),
    ];
    const shades = Array.from({ length: 256 }, (_, shade) => String(Number((shade / 255).toPrecision(6))));
    return inPieces(rows, (row) =>
      images
        .subarray(row * PIXELS, (row + 1) * PIXELS)
        .reduce(
          (line, shade, j) => (shade ? `${line} ${j + 1}:${shades[shade]}` : line),
          String(labels[row]),
        ),
    );
  });
}

export async function sector(space: Workspace): Promise<string> {
  const path = shared('data/sector.scale');
  if (space.scale === 1) return path;
  const lines = readFileSync(path, 'utf8').trimEnd().split('\n');
  const rows = space.scaled(lines.length);
  return space.file(`data/sector-${rows}.svm`, () => inPieces(rows, (row) => lines[row]));
}

/** Random labels, and in each row 64 values from ±½ at uniformly scattered indices, as in limits.c. */
export function scattered(space: Workspace, rows: number, features: number): Promise<string> {
  let draws = 0;
  const random = () => uniform(1, draws++);
  return space.file(`data/scattered-${rows}-${features}.svm`, () =>
    inPieces(rows, () => {
      const indices = new Set<number>();
      while (indices.size < 64) indices.add(1 + Math.floor(features * random()));
      return Int32Array.from(indices)
        .sort()
        .reduce(
          (line, j) => `${line} ${j}:${Math.round(1e6 * random() - 5e5) / 1e6}`,
          random() < 0.5 ? '1' : '-1',
        );
    }),
  );
}
