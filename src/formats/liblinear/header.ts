/** The lines of a LIBLINEAR model that come before its weights. */
import type { InputError } from '../../errors.js';
import { LOSSES, type LossName } from '../../losses/index.js';
import { quote } from '../format.js';
import { NUMBER } from '../lines.js';
import type { ModelHeader } from '../model-layout.js';
import { MOST_CLASSES } from '../rows.js';

/** For each `solver_type`, the nearest of our losses, which decides the metrics and whether there are probabilities. */
const LOSS_OF = new Map<string, LossName>([
  ['L2R_LR', 'logistic'],
  ['L2R_LR_DUAL', 'logistic'],
  ['L1R_LR', 'logistic'],
  ['L2R_L2LOSS_SVC', 'squared-hinge'],
  ['L2R_L2LOSS_SVC_DUAL', 'squared-hinge'],
  ['L1R_L2LOSS_SVC', 'squared-hinge'],
  ['L2R_L1LOSS_SVC_DUAL', 'hinge'],
  ['MCSVM_CS', 'hinge'],
  ['ONECLASS_SVM', 'hinge'],
  ['L2R_L2LOSS_SVR', 'squared'],
  ['L2R_L2LOSS_SVR_DUAL', 'squared'],
  ['L2R_L1LOSS_SVR_DUAL', 'quantile'],
]);

/** LIBLINEAR keeps labels and counts in an int. */
const LARGEST_INT = 2 ** 31 - 1;
export const isInt = (value: unknown) => typeof value === 'number' && (value | 0) === value;

export interface Preamble {
  solverType: string;
  loss: ModelHeader['loss'];
  /** In the order of the columns, or null for regression. */
  labels: number[] | null;
  features: number;
  /** The value of an added last feature, if it is not negative. */
  bias: number;
  /** What a one-class model takes from each score. */
  rho: number;
  columns: number;
}

/** Makes the error for the line that is being read. */
export type ErrorAtLine = (cause: string) => InputError;

export function finiteNumber(word: string, fault: ErrorAtLine): number {
  const value = NUMBER.test(word) ? Number(word) : NaN;
  if (!Number.isFinite(value)) throw fault(`${quote(word)} is not a finite number`);
  return value;
}

const RANGES = new Map([
  ['nr_class', [1, MOST_CLASSES]],
  ['nr_feature', [0, LARGEST_INT]],
  ['label', [-LARGEST_INT - 1, LARGEST_INT]],
  ['bias', null],
  ['rho', null],
]);

/** Takes the lines one by one, in any order, up to the line `w`. */
export class PreambleReader {
  private solverType?: string;
  private readonly numbers = new Map<string, number[]>();

  constructor(private readonly fault: ErrorAtLine) {}

  /** Returns the preamble at its last line. */
  read([key, ...words]: string[]): Preamble | undefined {
    const { fault, numbers } = this;
    if (key === 'w' && words.length === 0) return this.finish();
    const range = RANGES.get(key);
    if (range === undefined && key !== 'solver_type')
      throw fault(`${quote([key, ...words].join(' '))} is no line of a LIBLINEAR model's header`);
    if (range === undefined ? this.solverType : numbers.has(key)) throw fault(`${key} is given twice`);
    if (key !== 'label' && words.length !== 1) throw fault(`${key} takes one value, not ${words.length}`);
    if (range === undefined) {
      if (!LOSS_OF.has(words[0])) throw fault(`${quote(words[0])} is not a known solver_type`);
      this.solverType = words[0];
      return undefined;
    }
    const values = words.map((word) => finiteNumber(word, fault));
    const stray = range && values.find((value) => !(isInt(value) && value >= range[0] && value <= range[1]));
    if (range && stray !== undefined)
      throw fault(`${key} must be a whole number from ${range.join(' to ')}, not ${stray}`);
    if (new Set(values).size < values.length) throw fault('a label is repeated');
    numbers.set(key, values);
    return undefined;
  }

  private finish(): Preamble {
    const { solverType = '', fault, numbers } = this;
    const required = (key: string) => {
      const values = numbers.get(key);
      if (!values) throw fault(`the header ends without ${key}`);
      return values;
    };
    const loss = LOSS_OF.get(solverType);
    if (!loss) throw fault('the header ends without solver_type');
    const [[classes], [features], [bias]] = ['nr_class', 'nr_feature', 'bias'].map(required);
    const isOneClass = solverType === 'ONECLASS_SVM';
    const isRegression = LOSSES[loss].labels === 'numbers';
    if ((isOneClass || isRegression) && classes !== 2)
      throw fault(`nr_class is ${classes}, and ${solverType} always has 2`);
    const labels = isRegression ? null : isOneClass ? [1, -1] : required('label');
    if (labels && labels.length !== classes)
      throw fault(`there are ${labels.length} labels, and nr_class is ${classes}`);
    if (classes === 1) throw fault(`the model has only one class: it would call every row ${labels?.[0]}`);
    const columns = classes === 2 && solverType !== 'MCSVM_CS' ? 1 : classes;
    return { solverType, loss, labels, features, bias, rho: isOneClass ? required('rho')[0] : 0, columns };
  }
}
