import { InputError } from '../../errors.js';
import { isOfPairs, LOSS_PARAMETERS, LOSSES, parameterIn } from '../../losses/index.js';
import { checkOptions } from '../../options/check.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';

/** Checks each setting, and then that they suit one another. */
export function checkSettings(given: TrainSettings): TrainSettings {
  const settings = checkOptions(given, TRAIN_SETTINGS);
  const { c, l1, l2, lower = -Infinity, upper = Infinity } = settings;
  const { batches = TRAIN_SETTINGS.batches.default, averageBatches = TRAIN_SETTINGS.averageBatches.default } =
    settings;
  const { loss = parameterIn(settings)?.loss } = settings;
  const holdsOut = settings.folds ?? settings.holdout;
  const conflicts: [holds: unknown, message: string][] = [
    [c !== undefined && l2 !== undefined, 'c and l2 set the same penalty: give one of them'],
    [settings.loss && settings.customLoss, 'give a loss or a custom loss, not both'],
    [settings.l1Weights && l1 === undefined, 'l1Weights are factors on l1, which is not set'],
    ...LOSS_PARAMETERS.map(({ name, loss: own }): [unknown, string] => [
      settings[name] !== undefined && (settings.customLoss ?? loss) !== own,
      `a ${name} is for the ${own} loss`,
    ]),
    [
      (settings.negatives ?? settings.sampler) && settings.loss !== 'bpr',
      'only the bpr loss draws negatives',
    ],
    [
      (settings.offset ?? settings.exposure) !== undefined &&
        (settings.customLoss ?? !LOSSES[loss ?? 'poisson'].variancePower),
      'an offset or an exposure is for the poisson, gamma and tweedie losses',
    ],
    [settings.weighValidation && settings.weight === undefined, 'weighValidation needs a column of weights'],
    [
      settings.standardErrors && (settings.factors || batches > 1 || settings.precision === 'f32'),
      'standard errors need a linear model, one batch and f64',
    ],
    [settings.folds && settings.holdout, 'give folds or a hold-out, not both'],
    [settings.confidence && settings.loss !== 'als', 'only the als loss has a confidence'],
    [settings.folds && isOfPairs(settings.loss), 'pairs are not dealt into folds; use a hold-out'],
    [
      holdsOut && batches > 1 && !isOfPairs(settings.loss),
      'rows cannot be held out of batches; use one batch, or validation data',
    ],
    [lower > upper, `the lower bound ${lower} is above the upper bound ${upper}`],
    [averageBatches > batches, `there are not ${averageBatches} batches to average over`],
    [settings.searchBatch === 'next' && batches === 1, 'a search on the next batch needs several batches'],
  ];
  const conflict = conflicts.find(([holds]) => holds);
  if (conflict) throw new InputError(conflict[1]);
  if (!settings.standardErrors) return settings;
  const { solver = TRAIN_SETTINGS.solver.default, gap = settings.tolerance === undefined ? 0 : undefined } =
    settings;
  return { ...settings, solver: solver === 'auto' ? 'newton' : solver, gap };
}
