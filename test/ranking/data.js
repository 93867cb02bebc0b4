import { seeded } from '../support/data.js';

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
