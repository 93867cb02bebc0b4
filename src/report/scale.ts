export interface Tick {
  value: number;
  label: string;
}

/** An axis that begins and ends on a tick. */
export interface Scale {
  ticks: Tick[];
  /** How far along the axis a value lies, from 0 to 1. */
  shareOf(value: number): number;
}

const MOST_STEPS = 6;
/** Values closer than this share of their size are drawn as one, since no label could tell them apart. */
const RESOLUTION = 1e-10;

const isPlain = (value: number) => value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
const wholeNumbers = (first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, i) => first + i);

function tickAt(exact: number): Tick {
  const value = Number(exact.toPrecision(13));
  return { value, label: isPlain(value) ? String(value) : value.toExponential().replace('+', '') };
}

/** Ticks are multiples of 1, 2 or 5 times a power of ten. */
export function linearScale(least: number, most: number): Scale {
  const size = Math.max(Math.abs(least), Math.abs(most));
  if (size < 1e-300) return linearScale(0, 1);
  if (most - least <= RESOLUTION * size) return linearScale(least - size / 100, most + size / 100);
  const rough = most / MOST_STEPS - least / MOST_STEPS;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((multiple) => multiple * unit >= rough) ?? 10);
  const [first, last] = [Math.floor(least / step), Math.ceil(most / step)];
  return {
    ticks: wholeNumbers(first, last).map((count) => tickAt(count * step)),
    shareOf: (value) => (value / step - first) / (last - first),
  };
}

/** For values above 0. Ticks are powers of ten. */
export function logScale(least: number, most: number): Scale {
  const first = Math.floor(Math.log10(least));
  const decades = Math.max(1, Math.ceil(Math.log10(most)) - first);
  const step = Math.ceil(decades / MOST_STEPS);
  const steps = Math.ceil(decades / step);
  return {
    ticks: wholeNumbers(0, steps).map((count) => tickAt(Number(`1e${first + count * step}`))),
    shareOf: (value) => (Math.log10(value) - first) / (steps * step),
  };
}
