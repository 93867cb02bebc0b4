/** From what a user asks for, by IDs, to a question by numbers. */
import { checkThat, checkWhole } from '../../checks.js';
import { InputError } from '../../errors.js';
import { listOf } from '../../formats/column-names.js';
import { quote } from '../../formats/format.js';
import type { ModelHeader } from '../../formats/model-layout.js';
import { indexed, placeOfId, textAt, type IndexedTexts } from '../../formats/texts.js';
import { sortedDistinct } from '../../kernels/arrays.js';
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
  /** Items in a list, at most. The default is 10. */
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

const USUAL_TOP = 10;
const LISTS = ['items', 'only', 'exclude'] as const;

export type Warn = (message: string) => void;

/** An option that is neither a request's nor one of the `others` changes nothing, and gets a warning. */
export function checkRequest(request: RecommendRequest, others: string[], warn: Warn): void {
  const isText = (id: unknown) => typeof id === 'string';
  checkWhole('top', request.top, 1);
  checkThat('user', request.user, [request.user].flat().every(isText), 'an ID as text');
  checkThat('similar', request.similar, isText(request.similar), 'an ID as text');
  for (const name of LISTS) {
    const ids = request[name];
    checkThat(name, ids, Array.isArray(ids) && ids.every(isText), 'a list of IDs as text');
  }
  if ([request.user, request.items, request.similar].filter((each) => each !== undefined).length > 1)
    throw new InputError("ask for one thing: a user's list, a new user's, or similar items");
  const known = new Set(['top', 'user', 'similar', ...LISTS, ...others]);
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
    const { user, items, similar, top = USUAL_TOP, only, exclude = [] } = request;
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
