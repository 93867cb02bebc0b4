import {
  checkFlag,
  checkNotNegative,
  checkOneOf,
  checkOptions,
  checkPositive,
  checkThat,
  checkWhole,
  type Checks,
} from '../../checks.js';
import { InputError } from '../../errors.js';
import type { LearningTask } from '../training/labels.js';
import type { TrainSettings } from '../training/settings.js';

export const PENALTIES = ['c', 'l2', 'l1'] as const;
export const METRICS = ['loss', 'accuracy', 'auc', 'rmse'] as const;
const MOST_VALUES = 1000;

export interface PathSettings {
  /** The setting to choose. The default is `c`. */
  penalty?: (typeof PENALTIES)[number];
  /** The values to try, in any order. By default they span a range that is found from the data. */
  values?: number[];
  /** How many values span that range. By default there are at least 20, and five for each factor of 100. */
  steps?: number;
  /** The held-out figure that decides. The default is `loss`. */
  metric?: (typeof METRICS)[number];
  /** Takes the strongest penalty that comes within one standard error of the best. */
  oneStandardError?: boolean;
}

export type RegularizationPath = PathSettings & Required<Pick<PathSettings, 'penalty' | 'metric'>>;

const CHECKS: Checks<PathSettings> = {
  penalty: (name, value) => checkOneOf(name, value, PENALTIES),
  values: (name, value) =>
    checkThat(
      name,
      value,
      Array.isArray(value) && value.length > 0 && value.length <= MOST_VALUES,
      `a list of 1 to ${MOST_VALUES} numbers`,
    ),
  steps: (name, value) => checkWhole(name, value, 2, MOST_VALUES),
  metric: (name, value) => checkOneOf(name, value, METRICS),
  oneStandardError: checkFlag,
};

export function checkPath(given: PathSettings, settings: TrainSettings): RegularizationPath {
  const path = { penalty: 'c', metric: 'loss', ...checkOptions(given, CHECKS) } as const;
  const { penalty, values, steps, oneStandardError } = path;
  for (const value of values ?? [])
    (penalty === 'c' ? checkPositive : checkNotNegative)(`each value of ${penalty}`, value ?? null);
  const fixed = PENALTIES.find(
    (name) => settings[name] !== undefined && (name === 'l1') === (penalty === 'l1'),
  );
  if (fixed) {
    throw new InputError(
      `${fixed} sets the penalty that tune is to choose; list the values to try, or cross-validate one with train's folds`,
    );
  }
  if (values && steps)
    throw new InputError('steps divide the automatic range: give steps or values, not both');
  if (oneStandardError && settings.holdout !== undefined)
    throw new InputError('a standard error comes from folds, and a hold-out has none');
  return path;
}

/** Refuses, before any fit, a metric that these labels do not have. */
export function checkMetric({ metric }: RegularizationPath, { classes }: LearningTask): void {
  const needs = {
    loss: '',
    accuracy: classes ? '' : 'classes',
    auc: classes?.length === 2 ? '' : 'two classes',
    rmse: classes ? 'regression' : '',
  }[metric];
  const found = classes ? `there are ${classes.length} classes` : 'this is regression';
  if (needs) throw new InputError(`the metric ${metric} is for ${needs}, and ${found}`);
}
