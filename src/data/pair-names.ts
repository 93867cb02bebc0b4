/** What the columns of users and of items are usually called. */
import { loosely } from '../formats/column-names.js';

/** Of the users and of the items, as `loosely` leaves them. */
export const USUAL_NAMES = [
  /^(user|customer|member|visitor|client|account|reviewer|listener|shopper)s?(id|idx|key|name)?$|^uid$/,
  /^(item|product|movie|film|song|track|artist|book|article|video|game|app|business|venue|location)s?(id|idx|key|name)?$|^(iid|sku|asin|isbn|stockcode)$/,
];
const WHEN = /^(timestamp|time|date|datetime|ts|createdat|ratedat|unixreviewtime)$/;
const RATING = /^(ratings?|stars)$/;

/**
 * The users and the items among the features of a table to factorize, if it has both: those that are given or have usual
 * names, or the only two beside a rating. `times` is the other features, if all they say is when.
 */
export function ratedIn(
  features: string[],
  label: string,
  given: (string | undefined)[],
): { ids: string[]; times: string[] } | undefined {
  const untimed = features.filter((name) => !WHEN.test(loosely(name)));
  const ids = given.map((name, side) => {
    const usual = features.filter((each) => !given.includes(each) && USUAL_NAMES[side].test(loosely(each)));
    return name ?? usual.find((each) => /id$/.test(loosely(each))) ?? usual.at(0);
  });
  if (untimed.length === 2 && (RATING.test(loosely(label)) || given.some(Boolean)))
    for (const side of [0, 1]) ids[side] ??= untimed.find((name) => !ids.includes(name));
  const [user, item] = ids;
  if (user === undefined || item === undefined) return undefined;
  const others = features.filter((name) => name !== user && name !== item);
  return { ids: [user, item], times: others.some((name) => untimed.includes(name)) ? [] : others };
}

/** Whether a header has usual names for both. */
export const namesPairs = (names: string[]) =>
  USUAL_NAMES.every((usual) => names.some((name) => usual.test(loosely(name))));
