import { foldAt } from '#actors/examples/folds';
import { shuffled } from '#src/kernels/random';
import { parsed } from '../support/training.js';

/** Each line's fold, worked out in one place with all the labels at hand. */
export function foldsOf(text, division, { seed = 0, regression = false } = {}) {
  const labels = parsed(text).map(({ y }) => (regression ? 0 : y));
  const folds = [];
  let first = 0;
  for (const [deck, label] of [...new Set(labels)].sort((a, b) => a - b).entries()) {
    const rows = labels.flatMap((each, row) => (each === label ? row : []));
    rows.forEach((row, i) => (folds[row] = foldAt(first + shuffled(seed, deck, rows.length, i), division)));
    first += rows.length;
  }
  return folds;
}

/** The items outside a fold, and those in it. */
export const apart = (items, folds, fold) =>
  [false, true].map((isHeld) => items.filter((_, row) => (folds[row] === fold) === isHeld));
