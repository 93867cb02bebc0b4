import type { ModelHeader } from '../formats/model-file.js';
import { sigmoid } from '../kernels/losses.js';

export type Label = number | string;

export interface Prediction {
  /** The class, in the training data's own labels, or the predicted value for regression. */
  label: Label;
  /** One number for two classes, where a positive score means the larger label, and for regression. */
  scores: number[];
  /** One for each class, in ascending order of class, or null if the loss gives none. */
  probabilities: number[] | null;
}

export const givesProbabilities = ({ loss }: Pick<ModelHeader, 'loss'>) => loss === 'logistic';

export function predictionOf(header: ModelHeader, scores: number[]): Prediction {
  const [score] = scores;
  return {
    label: header.classes ? header.classes[score > 0 ? 1 : 0] : score,
    scores,
    probabilities: givesProbabilities(header) ? [sigmoid(-score), sigmoid(score)] : null,
  };
}
