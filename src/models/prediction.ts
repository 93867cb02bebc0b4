import type { ModelHeader } from '../formats/model-layout.js';
import { lossOf } from '../losses/index.js';
import { sigmoid } from '../losses/logistic.js';
import type { LinkFunction } from '../losses/loss.js';
import { classNames, type Label } from './names.js';

export type { Label };

export interface Prediction {
  /** The class, in the training data's own labels, or the predicted value for regression: the mean, if the score is its logarithm. */
  label: Label;
  /** One for each class. For two classes there is one, and a positive score means the larger label; so too for regression. */
  scores: number[];
  /** One for each class, in ascending order of class, or null if the loss gives none. */
  probabilities: number[] | null;
  /** The row's cells in the columns that `keep` names, in that order, as they are written. */
  kept?: string[];
}

function probabilitiesOf({ logit }: LinkFunction, scores: number[]): number[] {
  if (scores.length === 1) return [sigmoid(-scores[0]), sigmoid(scores[0])];
  const logs = scores.map(logit);
  const largest = Math.max(...logs);
  const odds = logs.map((each) => Math.exp(each - largest));
  const total = odds.reduce((sum, each) => sum + each);
  return odds.map((each) => each / total);
}

export function predictionOf(header: ModelHeader, scores: number[]): Prediction {
  // With two classes, the smaller one's score is 0.
  const all = scores.length === 1 ? [0, scores[0]] : scores;
  const highest = Math.max(...all);
  const best = header.ties?.find((place) => all[place] === highest) ?? Math.max(0, all.indexOf(highest));
  const { link, variancePower } = lossOf(header);
  return {
    label: classNames(header)?.[best] ?? (variancePower ? Math.exp(scores[0]) : scores[0]),
    scores,
    probabilities: link ? probabilitiesOf(link, scores) : null,
  };
}
