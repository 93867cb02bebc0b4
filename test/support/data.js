import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { uniform } from '#src/kernels/random';

export { chain } from '#scenarios/rig/endless';
export { scratch } from '#scenarios/rig/owner';

const SHARED = fileURLToPath(new URL('../../../shared/data/', import.meta.url));

/** The path of a real data set. They are not part of the repository. */
export const realData = (name) => join(SHARED, name);

/** Options for a test that reads real data. */
export const needsRealData = {
  skip: existsSync(realData('optima.tsv')) ? false : 'there is no ../shared/data',
};

/** Data in memory, from lines or from text in which ` / ` separates them. */
export function lines(text, name = 'data') {
  return { name, bytes: Buffer.from(`${(Array.isArray(text) ? text : text.split(' / ')).join('\n')}\n`) };
}

/** Eight rows with one feature, whose logistic optimum is known in closed form. */
export function tableT({ x = (value) => value, label = (value) => value } = {}) {
  const labels = [1, 0, 0, 0, 1, 1, 1, 0];
  return labels.map((y, row) => `${label(y)} 1:${x(row < 4 ? 0 : 1)}`);
}

/** A stream of numbers in [0, 1). */
export function seeded(seed) {
  let index = 0;
  return () => uniform(seed, index++);
}

/** Lines of a noisy linear problem with correlated features, which takes a solver some dozens of iterations. */
export function synthetic({ rows, features, perRow, seed = 1, regression = false }) {
  const random = seeded(seed);
  const truth = Array.from({ length: features + 1 }, () => 2 * random() - 1);
  return Array.from({ length: rows }, () => {
    const indices = new Set(Array.from({ length: perRow }, () => 1 + Math.floor(features * random() ** 3)));
    const shared = random();
    const entries = [...indices]
      .sort((a, b) => a - b)
      .map((index) => [index, (shared + random() / 4).toFixed(4)]);
    const score = entries.reduce((sum, [index, value]) => sum + truth[index] * value, random() - 0.5);
    return [
      regression ? score.toFixed(4) : score > 0 ? 1 : -1,
      ...entries.map((entry) => entry.join(':')),
    ].join(' ');
  });
}

/** Rows of unit length with rare words, as text has. */
export function textLike(rows, features, perRow) {
  const random = seeded(5);
  return Array.from({ length: rows }, () => {
    const words = new Set(Array.from({ length: perRow }, () => 1 + Math.floor(features * random() ** 2)));
    const sorted = [...words].sort((a, b) => a - b);
    const score = sorted.reduce((sum, word) => sum + Math.sin(word), random());
    return `${score > 0 ? 1 : -1} ${sorted.map((word) => `${word}:${(words.size ** -0.5).toFixed(4)}`).join(' ')}`;
  });
}
