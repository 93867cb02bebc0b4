/** The table of coefficients, as text. */
import type { Coefficients } from '../models/coefficients.js';
import { grouped, printable, table } from './terminal.js';

/** Signs line up. */
const shown = (value: number | null | undefined, digits: number) =>
  typeof value === 'number' ? `${value < 0 ? '' : ' '}${value.toPrecision(digits)}` : ' NA';

function shownChance(p: number | null): string {
  if (p === null) return 'NA';
  return p < 2e-16 ? '<2e-16' : p < 1e-4 ? p.toExponential(2) : p.toFixed(4);
}

export function coefficientsText(found: Partial<Coefficients>): string {
  const { coefficients, referenceLevels = [], dispersion, degreesOfFreedom } = found;
  if (!coefficients) return '';
  const name = typeof degreesOfFreedom === 'number' ? 't' : 'z';
  const rows = coefficients.map(({ feature, weight, standardError, statistic, pValue, interval }) => [
    feature,
    ...[shown(weight, 6), shown(standardError, 6), shown(statistic, 4), shownChance(pValue)],
    ...[shown(interval?.[0], 6), shown(interval?.[1], 6)],
  ]);
  const notes = [
    referenceLevels.length > 0 && `reference levels: ${printable(referenceLevels.join(', '))}\n`,
    degreesOfFreedom &&
      `dispersion${shown(dispersion, 6)}, on ${grouped(degreesOfFreedom)} degrees of freedom\n`,
  ];
  const headings = ['feature', ' weight', ' std. error', ` ${name}`, `P>|${name}|`, ' 2.5%', ' 97.5%'];
  return table([headings, ...rows]) + notes.filter(Boolean).join('');
}
