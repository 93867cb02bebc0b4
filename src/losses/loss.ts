/** What a loss file says. Nothing outside this folder needs to know which loss it has. */

/** Element-wise arithmetic, as a distributed vector offers it. */
export interface Elementwise<V> {
  plus(other: V | number): V;
  minus(other: V | number): V;
  times(other: V | number): V;
  dividedBy(other: V | number): V;
  atLeast(other: V | number): V;
  atMost(other: V | number): V;
  lessThan(other: V | number): V;
  select(chosen: V | number, otherwise: V | number): V;
  abs(): V;
  exp(): V;
  log(): V;
  filledWith(value: number): V;
}

export interface LossShape {
  /** The value of the loss's own parameter, if it has one. */
  parameter: number;
  /** How widely a kink is rounded. */
  smoothing: number;
  /** A factor on a deviance, which makes up for the offsets that have gone into the rows' weights. */
  scale?: number;
}

/** A loss of one score s against a target y, which is ±1 for two classes. It is the twin of a native kernel. */
export interface ScalarLoss {
  value(y: number, s: number, shape: LossShape): number;
  slope(y: number, s: number, shape: LossShape): number;
  curvature(y: number, s: number, shape: LossShape): number;
}

export interface Rows<V> {
  targets: V;
  weights: V;
  scores: V;
  /** As the loss's kernel gives them. */
  curvatures: V;
}

/** The dual problem has a variable for each score: a slope a, here times its row's weight ω. */
export interface LossDual {
  /** The least and the greatest slope that the loss has anywhere, times ω. A number is the same for every row. */
  range<V extends Elementwise<V>>(rows: Rows<V>, shape: LossShape): [least: V | number, most: V | number];
  /** ω (ℓ(s) + ℓ*(a) − a s) for slopes in that range, or a bound above it that is tight near a = ℓ′(s), where it is 0. */
  gap<V extends Elementwise<V>>(slopes: V, rows: Rows<V>, shape: LossShape): V;
}

/** From scores to the probabilities of classes, which are the softmax of the logits. */
export interface LinkFunction {
  logit(score: number): number;
  logits<V extends Elementwise<V>>(scores: V): V;
}

/** Of measured labels, by their rows' weights. */
export interface LabelSummary {
  /** The median under a loss that resists outliers, and otherwise the mean. */
  centre: number;
  /** A typical distance from it, above 0. */
  spread: number;
}

/** A number that shapes a loss. It is an option and a flag under its name, and a model records it. */
export interface LossParameter<Name extends string = string> {
  name: Name;
  /** For the help. */
  about: string;
  /** It must lie strictly between these. */
  range: readonly [above: number, below: number];
  usual: number;
  /** Whether the default is `usual` times the labels' spread. */
  followsSpread?: boolean;
}

export interface Loss {
  /** Classes reach a scalar loss as ±1, each against the rest. Pairs are users and items. */
  labels: 'classes' | 'numbers' | 'pairs';
  scalar?: ScalarLoss;
  /** Whether it has a score for each class, and takes them together. Adding a number to them all changes nothing. */
  couplesScores?: boolean;
  parameter?: LossParameter;
  /** A typical second derivative, for scaling. */
  curvature(labels: LabelSummary & { classes: number }, shape: LossShape): number;
  /** Whether solvers may ask for second derivatives. */
  hasCurvature: boolean;
  /** Whether those are the same everywhere. */
  isQuadratic?: boolean;
  /** Whether it has a kink, which solvers see rounded, less and less. */
  isKinked?: boolean;
  /** Whether it depends on y − s alone, so that the labels may be measured from any origin. */
  isOfResidual?: boolean;
  /** Whether it grows only in proportion to a wild label. Labels are then summed up by medians. */
  resistsOutliers?: boolean;
  /** Scores to start every row at. The one with the least loss is taken. */
  starts(labels: LabelSummary): number[];
  /** For two classes: the best score to give every row, if this is the mean of their targets. */
  levelFor?(meanTarget: number): number;
  /** A loss that has one is convex and never negative. */
  dual?: LossDual;
  link?: LinkFunction;
  /** Of a loss whose score is the logarithm of the mean: the power of the mean that the variance goes by. It takes offsets. */
  variancePower?(shape: LossShape): number;
  /** Which labels it takes, if not every number. */
  domain?: 'not negative' | 'positive';
  /** The loss's unit over that of a squared score, if that is not 1. The default penalty follows it. */
  unit?(labels: LabelSummary, shape: LossShape): number;
  /** Of a loss that is a negative log-likelihood, for standard errors. */
  likelihood?: {
    /** The curvatures that the rows are expected to have, times their weights. */
    information<V extends Elementwise<V>>(rows: Rows<V>, shape: LossShape): V;
    /** Whether the variance has a factor that must be estimated. */
    hasDispersion: boolean;
  };
  /** The name under which `evaluate` reports the mean loss, if no other metric is that. */
  metric?: 'pinballLoss';
  /** The `solver_type` under which LIBLINEAR predicts as the model does. */
  liblinearType?(model: { isSparse: boolean; scores: number }): string;
}

/** For a loss of the margin t s that falls at most as fast as the margin grows. */
export const marginRange: LossDual['range'] = ({ targets, weights }) => {
  const steepest = targets.times(weights).times(-1);
  return [steepest.atMost(0), steepest.atLeast(0)];
};

/** x log(x / y), which is 0 at x = 0. */
export const relativeEntropy = <V extends Elementwise<V>>(x: V, y: V | number): V =>
  x.select(x.times(x.dividedBy(y).log()), 0);
