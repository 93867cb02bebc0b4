import { inspect, INSPECT_OPTIONS, type Inspection, type InspectOptions } from '../models/inspect.js';
import { coefficientsText } from './coefficients.js';
import { JSON_FLAG } from './flags.js';
import type { Subcommand } from './subcommand.js';
import { grouped, print, printable, table } from './terminal.js';

const MOST_LISTED = 30;

const rounded = (value: number) => Number(value.toPrecision(6));
/** Signs line up. */
const signed = (value: number) => `${value < 0 ? '' : ' '}${rounded(value)}`;

const listed = (items: (string | number)[]) =>
  items.slice(0, MOST_LISTED).join(', ') +
  (items.length > MOST_LISTED ? ` and ${grouped(items.length - MOST_LISTED)} more` : '');

function facts(found: Inspection): string {
  const { loss, classes, features, users, items, factors, precision, nonzeroWeights, intercept } = found;
  const { intercept: hasIntercept, ...settings } = found.settings;
  const rows = {
    loss,
    label: found.label,
    classes: classes && listed(classes),
    features: grouped(features),
    users: users && grouped(users),
    items: items && grouped(items),
    factors: factors || undefined,
    precision,
    ...settings,
    'non-zero weights': grouped(nonzeroWeights),
    intercept: hasIntercept === false ? 'none' : listed(intercept.map(rounded)),
  };
  return table(
    Object.entries(rows).flatMap(([name, value]) =>
      value === undefined || value === null
        ? []
        : [[name, typeof value === 'number' ? rounded(value) : String(value)]],
    ),
  );
}

function weights({ classes, intercept, largestWeights, ...rest }: Inspection): string {
  if (rest.caveats)
    return `\n${coefficientsText(rest)}${rest.caveats.map((each) => `warning: ${printable(each)}\n`).join('')}`;
  if (largestWeights.length === 0) return '';
  const byClass = intercept.length > 1;
  const heading = classes && !byClass ? ` weight towards ${classes[1]}` : ' weight';
  const rows = largestWeights.map((each) => [
    each.feature,
    ...(byClass ? [String(each.class)] : []),
    signed(each.weight),
  ]);
  return `\n${table([['feature', ...(byClass ? ['class'] : []), heading], ...rows])}`;
}

function factorNorms({ largestFactors = [] }: Inspection): string {
  const rows = largestFactors.map(({ feature, norm }) => [feature, rounded(norm)]);
  return rows.length === 0 ? '' : `\n${table([['feature', 'norm of its factors'], ...rows])}`;
}

export const inspectCommand: Subcommand = {
  name: 'inspect',
  help: "show a model's settings and its largest weights",
  arguments: { '<model>': '' },
  options: { ...INSPECT_OPTIONS, ...JSON_FLAG },
  async run({ json, ...options }: InspectOptions & { json?: boolean }, model: string) {
    const found = await inspect(model, options);
    await print(json ? `${JSON.stringify(found)}\n` : facts(found) + weights(found) + factorNorms(found));
  },
};
