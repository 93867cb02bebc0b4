import { readFileSync } from 'node:fs';
import { lines, realData, seeded } from '../support/data.js';

/** The pairs to train on, and every fifth from the row `first`. */
export function lastFm(first) {
  const rows = readFileSync(realData('user_artists.dat'), 'utf8').trim().split('\n').slice(1);
  return [false, true].map((isHeld) => lines(rows.filter((_, k) => (k % 5 === first) === isHeld)));
}

/** Pairs in which a user mostly has items of its own taste, which is its number mod 3. */
export function tastes({ users, items, each, seed = 1 }) {
  const random = seeded(seed);
  const itemFor = (user) =>
    3 * Math.floor((random() * items) / 3) + (random() < 0.9 ? user % 3 : Math.floor(3 * random()));
  return Array.from({ length: users * each }, (_, k) => `u${k % users},i${itemFor(k % users)}`);
}

/** The score of a user and an item, from a model's JSON export. */
export const scorer =
  ({ users, items, weights, factors }) =>
  (user, item) => {
    const [u, i] = [users.indexOf(user), users.length + items.indexOf(item)];
    return (factors?.[u] ?? []).reduce((sum, v, k) => sum + v * factors[i][k], weights[u][0] + weights[i][0]);
  };

/** The x for which A x = b, by Gaussian elimination. A is positive definite, and both are used up. */
export function solved(A, b) {
  for (const [i, pivot] of A.entries()) {
    for (const [j, row] of A.entries()) {
      const factor = j === i ? 0 : row[i] / pivot[i];
      pivot.forEach((entry, k) => (row[k] -= factor * entry));
      b[j] -= factor * b[i];
    }
  }
  return b.map((entry, i) => entry / A[i][i]);
}

/** The x that minimizes Σ c (p − x·y)² + λ ‖x‖² over all the rows y, where `cell` gives a row's [c, p]. */
export function leastSquares(rows, cell, ridge) {
  const total = (term) => rows.reduce((sum, y, j) => sum + term(y, ...cell(j)), 0);
  const A = rows[0].map((_, k) =>
    rows[0].map((_, l) => total((y, c) => c * y[k] * y[l]) + (k === l ? ridge : 0)),
  );
  return solved(
    A,
    rows[0].map((_, k) => total((y, c, p) => c * p * y[k])),
  );
}
