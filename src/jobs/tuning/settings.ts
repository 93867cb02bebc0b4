import { InputError } from '../../errors.js';
import { check, checkOptions } from '../../options/check.js';
import { inGroup, type Declarations } from '../../options/declaration.js';
import {
  boolean,
  notNegative,
  oneOf,
  parseNumber,
  positive,
  satisfying,
  whole,
} from '../../options/kinds.js';
import type { LearningTask } from '../training/labels.js';
import type { TrainSettings } from '../training/settings.js';

const PENALTIES = ['c', 'l2', 'l1'] as const;
const METRICS = ['loss', 'accuracy', 'auc', 'rmse'] as const;
const MOST_VALUES = 1000;
export const DEFAULT_STEPS = { least: 20, aDecade: 2.5 };

export interface PathSettings {
  /** The setting to choose. */
  penalty?: (typeof PENALTIES)[number];
  /** The values to try, in any order. Without them, the values span a range that is found from the data. */
  values?: number[];
  /** How many values span that range. */
  steps?: number;
  /** The held-out figure that decides. */
  metric?: (typeof METRICS)[number];
  /** Takes the strongest penalty that comes within one standard error of the best. */
  oneStandardError?: boolean;
}

export type RegularizationPath = PathSettings & Required<Pick<PathSettings, 'penalty' | 'metric'>>;

const valueList = {
  ...satisfying<number[]>(
    `a list of 1 to ${MOST_VALUES} numbers`,
    (list) => Array.isArray(list) && list.length > 0 && list.length <= MOST_VALUES,
  ),
  parse: (text: string, earlier: number[] = []) => [...earlier, ...text.split(',').map(parseNumber)],
};

export const PATH_SETTINGS = inGroup('Path', {
  penalty: { kind: oneOf(PENALTIES), flag: '<penalty>', help: 'the one to choose', default: 'c' },
  values: {
    kind: valueList,
    flag: '<list>',
    help: 'to try, such as 0.1,1,10',
    defaultWords: 'a range found from the data',
  },
  steps: {
    kind: whole(2, MOST_VALUES),
    flag: '<n>',
    help: 'values in that range',
    defaultWords: `${DEFAULT_STEPS.aDecade} for each factor of 10, and at least ${DEFAULT_STEPS.least}`,
  },
  metric: { kind: oneOf(METRICS), flag: '<metric>', help: 'that decides', default: 'loss' },
  oneStandardError: {
    kind: boolean,
    flag: '--one-standard-error',
    help: 'take the strongest penalty that is this close to the best',
  },
} satisfies Declarations<PathSettings>);

export function checkPath(given: PathSettings, settings: TrainSettings): RegularizationPath {
  const path = {
    penalty: PATH_SETTINGS.penalty.default,
    metric: PATH_SETTINGS.metric.default,
    ...checkOptions(given, PATH_SETTINGS),
  };
  const { penalty, values, steps, oneStandardError } = path;
  for (const value of values ?? [])
    check(`each value of ${penalty}`, value ?? null, penalty === 'c' ? positive : notNegative);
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
