import { InputError } from '../../src/errors.js';
import { placeOf, stringsIn, type IndexedTexts } from '../../src/formats/texts.js';
import type { Tools } from '../../src/runtime/actor.js';

/** Maps a positive example to at most `count` negative ones. Weights are relative, and 1 by default. */
export type NegativeSampler = (
  positive: { user: string; item: string },
  context: {
    count: number;
    /** Uniform in [0, 1). It must be the sampler's only source of chance. */
    random: () => number;
    users: readonly string[];
    items: readonly string[];
    /** Whether the positive example's user has the item. */
    has: (item: string) => boolean;
  },
) => { user: string; item: string; weight?: number }[];

/** A sampler on the numbers of users and items. The user's items are those from `from` to `to` of `had`, ascending. */
export type Draw = (user: number, item: number, had: Uint32Array, from: number, to: number) => void;

/** What a sampler draws with, and where it puts at most `count` negatives. */
export interface Chance {
  count: number;
  random: () => number;
  add: (user: number, item: number, weight: number) => void;
}

/** The item at this place among those that the user does not have. */
function missingAt(had: Uint32Array, from: number, to: number, place: number): number {
  let low = from;
  while (low < to) {
    const middle = (low + to) >>> 1;
    if (had[middle] - (middle - from) <= place) low = middle + 1;
    else to = middle;
  }
  return place + low - from;
}

/** Draws evenly from the items that the user does not have, with no rejection. */
export const drawMissing =
  (items: number, { count, random, add }: Chance): Draw =>
  (user, _item, had, from, to) => {
    const missing = items - (to - from);
    for (let k = 0; missing > 0 && k < count; k++)
      add(user, missingAt(had, from, to, Math.floor(random() * missing)), 1);
  };

/** `ids` are those of the users and of the items. */
export function drawWith(
  name: string,
  ids: IndexedTexts[],
  { count, random, add }: Chance,
  tools: Tools,
): Draw {
  const sampler = tools.userExport(name);
  if (typeof sampler !== 'function') throw new InputError(`the export ${name} is not a sampler function`);
  const [users, items] = ids.map((all) => Object.freeze([...stringsIn(all)]));
  const numberOf = (id: unknown, side: number) => (typeof id === 'string' ? placeOf(ids[side], id) : -1);
  const refuse = (why: string) => new InputError(`the sampler ${name} ${why}`);
  return (user, item, had, from, to) => {
    const has = (id: string) => had.subarray(from, to).includes(numberOf(id, 1));
    const context = { count, random, users, items, has };
    const drawn = (sampler as NegativeSampler)({ user: users[user], item: items[item] }, context);
    if (!Array.isArray(drawn) || drawn.length > count)
      throw refuse(`must return a list of at most ${count}, the number of negatives`);
    for (const negative of drawn as (Partial<(typeof drawn)[number]> | null)[]) {
      const { user: userId = '', item: itemId = '', weight = 1 } = negative ?? {};
      const [user, item] = [numberOf(userId, 0), numberOf(itemId, 1)];
      if (user < 0 || item < 0)
        throw refuse(`returned ${JSON.stringify(negative)}, which is not a user and an item of the data`);
      if (!(Number.isFinite(weight) && weight >= 0))
        throw refuse(`returned the weight ${weight}; weights must be finite and not negative`);
      add(user, item, weight);
    }
  };
}
