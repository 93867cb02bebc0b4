/** Dates as days since 1970, and times as hours. With no zone a date is in UTC, so that no host's own has a say. */
import { DAY_MS, HOUR_NS } from './columns.js';

/** If the day comes before the month, and if after. They are equal if there is no doubt, and NaN if impossible. */
export type Days = [dayFirst: number, monthFirst: number];

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const TIME =
  /(?:T|,? )(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<=\/)\d\d)$/;
const DAY_AND_NAME = /^(\d\d?)\.?[ -]([a-z]{3,9})\.?,?[ -](\d{4}|\d\d)$/i;
const NAME_AND_DAY = /^([a-z]{3,9})\.? (\d\d?),? (\d{4})$/i;

const monthNamed = (name: string) => MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;

function startMs(written: string, month: number, day: number): number {
  const year = Number(written) + (written.length > 2 ? 0 : Number(written) < 69 ? 2000 : 1900);
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 ? date.getTime() : NaN;
}

function startsMs(text: string): number[] {
  let found;
  if ((found = YEAR_FIRST.exec(text))) return [startMs(found[1], +found[3], +found[4])];
  if ((found = DAY_AND_NAME.exec(text))) return [startMs(found[3], monthNamed(found[2]), +found[1])];
  if ((found = NAME_AND_DAY.exec(text))) return [startMs(found[3], monthNamed(found[1]), +found[2])];
  if (!(found = YEAR_LAST.exec(text))) return [NaN];
  const dayFirst = startMs(found[4], +found[3], +found[1]);
  return found[2] === '.' ? [dayFirst] : [dayFirst, startMs(found[4], +found[1], +found[3])];
}

function timeMs([, hour, minute, second = '0', half, sign, zoneHours = '0', zoneMinutes = '0']: string[]) {
  const hours = half ? (+hour % 12) + (/p/i.test(half) ? 12 : 0) : +hour;
  const zone = (sign === '-' ? -1 : 1) * (60 * +zoneHours + +zoneMinutes);
  return (60 * hours + +minute - zone) * 60_000 + Math.round(1000 * +second.replace(',', '.'));
}

export function readDate(text: string): Days | null {
  const time = TIME.exec(text);
  const [dayFirst, monthFirst = dayFirst] = startsMs(text.slice(0, time?.index)).map(
    (ms) => (ms + (time ? timeMs(time) : 0)) / DAY_MS,
  );
  return Number.isNaN(dayFirst) && Number.isNaN(monthFirst) ? null : [dayFirst, monthFirst];
}

const CLOCK = /^(-?)(?:(\d{1,6}) days?,? \+?)?(\d{1,5}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)? ?([ap]m)?$/i;

const ISO_DURATION =
  /^(-?)P(?=.)(?:(\d{1,6})D)?(?:T(?=.)(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,6})(?:\.(\d{1,9}))?S)?)?$/;

const nanosecondsOf = (hours: number, minutes = '0', seconds = '0', fraction = '') =>
  (3600 * hours + 60 * Number(minutes) + Number(seconds)) * 1e9 + Number(fraction.padEnd(9, '0'));

/** A time of day or a duration, such as `9:30 pm`, `2 days 01:30:00` or `P2DT1H30M`. */
export function readTime(text: string): { hours: number; hasSeconds: boolean } | null {
  const iso = ISO_DURATION.exec(text) as (string | undefined)[] | null;
  if (iso) {
    const ns = nanosecondsOf(24 * Number(iso[2] ?? 0) + Number(iso[3] ?? 0), iso[4], iso[5], iso[6]);
    return { hours: (iso[1] ? 0 - ns : ns) / HOUR_NS, hasSeconds: true };
  }
  const found = CLOCK.exec(text);
  if (!found) return null;
  const [, minus, days, hour, minute, second, fraction, half] = found as (string | undefined)[];
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const ns = nanosecondsOf(hours, minute, second, fraction);
  const sign = minus ? -1 : 1;
  // Python writes an hour before 0 as "-1 day, 23:00:00".
  const total = days ? sign * Number(days) * 24 * HOUR_NS + ns : sign * ns;
  return { hours: total / HOUR_NS + 0, hasSeconds: second !== undefined };
}
