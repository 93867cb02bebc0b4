/** What a model knows of users and items, whether it was trained on pairs or on ratings. */
import * as v from 'valibot';
import { InputError } from '../errors.js';
import { listOf } from '../formats/column-names.js';
import { widthOf, type TableEncoding } from '../formats/encoding/schema.js';
import type { ModelHeader } from '../formats/model-layout.js';
import { NO_TEXTS, type Texts } from '../formats/texts.js';
import { startsOf } from '../kernels/arrays.js';

/** All that scoring needs besides the weights. */
export const Ranking = v.object({
  /** The rows of the first user and of the first item. */
  firstUser: v.number(),
  firstItem: v.number(),
  items: v.number(),
  loss: v.string(),
  /** The penalty on a user's factors, beside the sum of the user's losses. */
  ridge: v.number(),
  /** What an item of a new user stands for: a pair of that confidence under als, or that rating. */
  liking: v.number(),
});
export type Ranking = v.InferOutput<typeof Ranking>;

export interface UsersAndItems {
  users: Texts;
  items: Texts;
  /** Their first rows. */
  firsts: number[];
}

/** For the columns of a table's users and of its items. */
export function sidesOf({ columns }: TableEncoding, places: number[]): UsersAndItems {
  const starts = startsOf(columns.map(widthOf));
  const [users, items] = places
    .map((place) => columns[place])
    .map((each) => ('levels' in each ? each.levels : NO_TEXTS));
  return { users, items, firsts: places.map((place) => 1 + starts[place]) };
}

export function rankingOf({
  catalogue,
  ratings,
  table,
  loss,
  settings,
}: ModelHeader): UsersAndItems & { ranking: Ranking } {
  const sides = catalogue
    ? { users: catalogue.users, items: catalogue.items, firsts: [1, 1 + catalogue.users.ends.length] }
    : table && ratings && sidesOf(table, ratings.columns);
  const counts = (catalogue ?? ratings)?.counts;
  if (!sides || !counts) {
    const features = table?.columns.map(({ name }) => name) ?? [];
    throw new InputError(
      'the model cannot recommend; train one with --loss als or bpr, or with --factors on just a user, an item and a rating' +
        (features.length > 2 ? `. Its features are ${listOf(features)}: see --ignore` : ''),
    );
  }
  const [firstUser, firstItem] = sides.firsts;
  const ridge = Number(settings.l2 ?? 0) * counts.reduce((sum, count) => sum + count, 0);
  const liking = ratings?.highest ?? Number(settings.confidence ?? 1);
  return { ...sides, ranking: { firstUser, firstItem, items: sides.items.ends.length, loss, ridge, liking } };
}
