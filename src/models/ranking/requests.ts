/** From what a user asks for, by IDs, to a question by numbers. */
import { InputError } from '../../errors.js';
import { listOf } from '../../formats/column-names.js';
import { quote } from '../../formats/format.js';
import type { ModelHeader } from '../../formats/model-layout.js';
import { indexed, placeOfId, textAt, type IndexedTexts } from '../../formats/texts.js';
import { sortedDistinct } from '../../kernels/arrays.js';
import { checkDeclared } from '../../options/check.js';
import { type Declarations } from '../../options/declaration.js';
import { isText, repeated, satisfying, textList, textOf, whole, type Kind } from '../../options/kinds.js';
import type { Question } from '../../ranking/answers.js';
import type { Best } from '../../ranking/best.js';
import { rankingOf } from '../../ranking/sides.js';

/** It may name one of `user`, `items` and `similar`. */
export interface RecommendRequest {
  /** A user of the training data. `recommend` on a cluster also takes several, and lists them in the model's order. */
  user?: string | string[];
  /** The items of a new user. */
  items?: string[];
  /** An item to find others like. */
  similar?: string;
  /** Items in a list, at most. */
  top?: number;
  /** The only items that may be recommended. */
  only?: string[];
  /** Items that may not be. */
  exclude?: string[];
}

export interface Recommendation {
  /** Empty for a new user. With `similar`, it is that item. */
  user: string;
  item: string;
  score: number;
}

/** An ID that has a comma in it, or spaces around it, is in double quotes, as in CSV. */
function parseIds(text: string, earlier: string[] = []): string[] {
  const fields = text.matchAll(/\s*"((?:[^"]|"")*)"\s*(?:,|$)|([^,]+)/g);
  const given = Array.from(fields, ([, quoted, bare]) => (bare ? bare.trim() : quoted.replaceAll('""', '"')));
  return [...earlier, ...given.filter(Boolean)];
}

const id = textOf('an ID as text');
const ids = { ...textList('a list of IDs as text'), parse: parseIds };
const users: Kind<string | string[]> = {
  ...repeated(id.expected),
  ...satisfying<string[]>(id.expected, (user) => [user].flat().every(isText)),
};

export const REQUEST_OPTIONS = {
  user: { kind: users, flag: '<id>', help: 'whose list to give; repeatable', defaultWords: 'every user' },
  items: { kind: ids, flag: '<ids>', help: 'for a new user who has these: A,B' },
  similar: { kind: id, flag: '<item>', help: 'items like this one' },
  top: { kind: whole(1), flag: '<n>', help: 'items in each list', default: 10 },
  only: { kind: ids, flag: '<ids>', help: 'the only items to recommend' },
  exclude: { kind: ids, flag: '<ids>', help: 'items to leave out' },
} satisfies Declarations<RecommendRequest>;

export type Warn = (message: string) => void;

/** An option that is neither a request's nor one of the `others` changes nothing, and gets a warning. */
export function checkRequest(request: RecommendRequest, others: string[], warn: Warn): void {
  checkDeclared(request, REQUEST_OPTIONS);
  if ([request.user, request.items, request.similar].filter((each) => each !== undefined).length > 1)
    throw new InputError("ask for one thing: a user's list, a new user's, or similar items");
  const known = new Set([...Object.keys(REQUEST_OPTIONS), ...others]);
  for (const [name, value] of Object.entries(request))
    if (value !== undefined && !known.has(name))
      warn(`recommend has no option named ${name}, so it is ignored`);
}

/** A model's IDs, which are indexed when they are first looked in. */
export class Directory {
  readonly model: ReturnType<typeof rankingOf>;
  private readonly indices: Partial<Record<'users' | 'items', IndexedTexts>> = {};

  constructor(private readonly header: ModelHeader) {
    this.model = rankingOf(header);
  }

  /** The question, and if it is about the model's users, which. It then lacks their items. */
  read(request: RecommendRequest, warn: Warn): { question: Question; users?: Uint32Array } {
    const { user, items, similar, top = REQUEST_OPTIONS.top.default, only, exclude = [] } = request;
    if (similar !== undefined && this.header.factors === 0)
      throw new InputError('a model with no factors cannot tell which items are alike');
    const [worse, better] = this.header.table?.label.classes ?? [];
    if (better !== undefined && similar === undefined)
      warn(
        `items are ranked by the chance of ${quote(better)} and not ${quote(worse)}; for the other way, train on ratings of 1 and 0`,
      );
    const had =
      similar === undefined
        ? this.itemsAmong(items ?? [], "the new user's items", warn)
        : this.find('items', similar);
    if (items && had.length === 0)
      throw new InputError('a new user needs at least one item that the model has seen');
    const question: Question = {
      about: similar === undefined ? 'newcomer' : 'item',
      had: { starts: Uint32Array.of(0, had.length), items: had },
      top: Math.min(top, this.model.ranking.items),
      only: only ? this.itemsAmong(only, 'the items to allow', warn) : null,
      exclude: this.itemsAmong(exclude, 'the items to leave out', warn),
    };
    if ((items ?? similar) !== undefined) return { question };
    if (user === undefined) return { question, users: this.model.users.ends.map((_, k) => k) };
    return { question, users: sortedDistinct([user].flat().map((id) => this.find('users', id)[0])) };
  }

  named(user: string, { items, scores }: Best): Recommendation[] {
    return items.map((item, k) => ({ user, item: textAt(this.model.items, item), score: scores[k] }));
  }

  private placeOf(side: 'users' | 'items', id: string): number {
    return placeOfId((this.indices[side] ??= indexed(this.model[side])), id);
  }

  private find(side: 'users' | 'items', id: string): Uint32Array {
    const place = this.placeOf(side, id);
    if (place >= 0) return Uint32Array.of(place);
    const advice = side === 'users' ? '; for a new user, give --items' : '';
    throw new InputError(`the model has no ${side.slice(0, -1)} ${JSON.stringify(id)}${advice}`);
  }

  private itemsAmong(ids: string[], what: string, warn: Warn): Uint32Array {
    const places = ids.map((id) => this.placeOf('items', id));
    const unknown = ids.filter((_, k) => places[k] < 0);
    if (unknown.length > 0)
      warn(`the model has not seen some of ${what}, which are passed over: ${listOf(unknown)}`);
    return sortedDistinct(places.filter((place) => place >= 0));
  }
}
