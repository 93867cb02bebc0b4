/** Generated files, for tests of growth. They are kept, under names that give their shapes. */
import { uniform } from '../../src/kernels/random.js';
import { outputOf } from './programs.js';
import { inPieces, type Workspace } from './workspace.js';

export function textLike(space: Workspace, ...shape: [rows: number, features: number, perRow: number]) {
  return space.file(`data/text-${shape.join('-')}.svm`, () =>
    outputOf(space, [process.execPath, space.given('tools/text-like.mjs'), ...shape.map(String), '1']),
  );
}

/** The shape of rcv1, or a share of its rows. */
export const tall = (space: Workspace, share = 1) =>
  textLike(space, Math.round(space.scaled(677_399) * share), space.scaled(47_236, 2000), 73);

/** The shape of news20, or a share of its features. */
export const wide = (space: Workspace, share = 1) =>
  textLike(space, space.scaled(19_996), Math.round(space.scaled(1_355_191, 40_000) * share), 455);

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
