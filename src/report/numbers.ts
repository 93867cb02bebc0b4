/** Numbers as a page shows them. */

const PLAIN = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 21 });

/** A count in full, and any other number to so many digits. */
export function figure(value: number, digits = 6): string {
  if (Number.isSafeInteger(value)) return PLAIN.format(value);
  const rounded = Number(value.toPrecision(digits));
  if (!Number.isFinite(value)) return String(value);
  return Math.abs(value) >= 1e-3 && Math.abs(value) < 1e9 ? PLAIN.format(rounded) : rounded.toExponential();
}

export const counted = (count: number, noun: string) => `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;

export function duration(seconds: number): string {
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${seconds.toFixed(seconds < 9.995 ? 2 : 1)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** For a width or a position in a style. */
export const percent = (part: number, whole: number) => `${((100 * part) / (whole || 1)).toFixed(2)}%`;
