/** Predictions as text: bare, as CSV with a header, or as JSON Lines. */
import { namesFor } from '../formats/column-names.js';
import { csvField } from '../formats/csv-field.js';
import type { Label, Prediction } from '../models/prediction.js';
import { printable } from './terminal.js';

export interface PredictionColumns {
  keep: string[];
  /** What stands beside the prediction, or in its place in bare text. */
  more?: 'probabilities' | 'scores';
  classes: Label[] | null;
}

export interface PredictionFormat {
  header: string;
  line(prediction: Prediction): string;
}

const numbersOf = (prediction: Prediction, { more }: PredictionColumns) => (more && prediction[more]) ?? [];

function namesOf({ keep, more, classes }: PredictionColumns): string[] {
  const isSingle = more === 'scores' && (classes?.length ?? 1) <= 2;
  const prefix = more === 'scores' ? 'score' : 'probability';
  const others = !more ? [] : isSingle ? [prefix] : (classes ?? []).map((each) => `${prefix}_${each}`);
  return namesFor([...keep, 'prediction', ...others]);
}

export const bare = (wanted: PredictionColumns): PredictionFormat => ({
  header: '',
  line: (each) => (wanted.more ? numbersOf(each, wanted).join('\t') : printable(String(each.label))),
});

/** A number with a sign is no formula. */
const cellOf = (value: Label) =>
  typeof value === 'number' || /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value) ? value : csvField(value);

export const csv = (wanted: PredictionColumns): PredictionFormat => ({
  header: `${namesOf(wanted).map(csvField).join()}\n`,
  line: (each) => [...(each.kept ?? []), each.label, ...numbersOf(each, wanted)].map(cellOf).join(),
});

export function jsonLines(wanted: PredictionColumns): PredictionFormat {
  const keys = namesOf(wanted).map((name) => `${JSON.stringify(name)}:`);
  const line = (each: Prediction) => {
    const values = [
      ...(each.kept?.map((cell) => cell || null) ?? []),
      each.label,
      ...numbersOf(each, wanted),
    ];
    return `{${values.map((value, k) => keys[k] + JSON.stringify(value)).join()}}`;
  };
  return { header: '', line };
}
