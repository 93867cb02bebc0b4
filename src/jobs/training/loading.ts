import { InputError } from '../../errors.js';
import { notice } from '../../events.js';
import { spanOf, type ModelHeader } from '../../formats/model-layout.js';
import { sum } from '../../kernels/arrays.js';
import { parameterIn } from '../../losses/index.js';
import { Dataset } from '../../data/dataset.js';
import { compacted } from '../../data/indices.js';
import type { Shards } from '../../data/parsed.js';
import { readShards, requireLabelledRows } from '../../data/shards.js';
import type { Job } from '../../runtime/driver/job.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { ratedPairsOf } from '../ranking/ratings.js';
import { arrange } from './arrangement.js';
import { checkRowWeights } from './batches.js';
import type { DataFacts, TrainInputs } from './formulation.js';
import { l1FactorsOf } from './l1-factors.js';
import { medianSummary } from './label-summary.js';
import { interpretLabels, wantsClasses, type LearningTask } from './labels.js';
import { measureFromOrigins } from './origins.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';
import { loadValidation, type Validation } from './validation.js';
import { initialWeights } from './warm-start.js';

/** Labelled data on its grid. Any number of models can be fitted to it, with other penalties or to some of its rows. */
export interface Loaded extends DataFacts {
  job: Job;
  shards: Shards;
  goal: LearningTask;
  /** One for each batch. */
  datasets: Dataset[];
  /** The user's own, for each batch. */
  rowWeights?: DistVec[];
  l1Factors: DistVec | number;
  /** What every such model's header says. */
  shape: Omit<ModelHeader, 'settings'>;
  /** For a table of ratings: each user's items in turn. */
  itemLists?: () => AsyncIterable<Uint32Array>;
  /** The weights of the model to start from. */
  init?: DistVec;
  validation?: Validation;
  /** What the columns are measured from, if not 0. */
  origins?: DistVec;
  /** A job that began in checkpoint format 1 or 2 keeps its coordinates and its default penalty. */
  isOfOldFormat: boolean;
}

function refuseUnsuited(
  { outputs, traits, spec }: LearningTask,
  { factors = TRAIN_SETTINGS.factors.default, lower, upper, standardErrors }: TrainSettings,
): void {
  if (standardErrors && (!traits.likelihood || outputs > 1))
    throw new InputError(
      `standard errors are for the squared, poisson, gamma and tweedie losses, and the logistic with two classes; this is ${spec.name}${outputs > 2 ? ` with ${outputs} classes` : ''}`,
    );
  if (factors > 0 && outputs > 1)
    throw new InputError(
      'a factorization machine has one score: it takes regression, or two classes and no softmax',
    );
  if (outputs === 2 && (lower ?? upper) !== undefined)
    throw new InputError('a softmax over two classes takes no bounds; use the logistic loss');
}

/** A default that follows the labels is taken from all the rows, so that every fold has the same loss. */
async function withParameter(
  goal: LearningTask,
  settings: TrainSettings,
  datasets: Dataset[],
  weights?: DistVec[],
): Promise<LearningTask> {
  const { spec, traits } = goal;
  if (!traits.parameter?.followsSpread || parameterIn(settings)) return goal;
  const { spread } = await medianSummary(
    datasets.map(({ labels }, b) => ({ targets: labels, rowWeights: weights?.[b] ?? labels.filledWith(1) })),
  );
  const parameter = traits.parameter.usual * spread;
  datasets[0].job.emit(
    notice(`using ${traits.parameter.name} = ${Number(parameter.toPrecision(6))}, from the labels' spread`),
  );
  return { ...goal, spec: { ...spec, parameter } };
}

export async function loadData(job: Job, inputs: TrainInputs, settings: TrainSettings): Promise<Loaded> {
  const { factors = TRAIN_SETTINGS.factors.default } = settings;
  const { rowWeights } = inputs;
  job.team.usesModules = settings.customLoss !== undefined;
  const isOfOldFormat = job.checkpointStore.format < 3;
  // Only an intercept can make up for an origin.
  const hasOrigins = !isOfOldFormat && settings.intercept !== false && factors === 0;
  const read = await readShards(job, inputs.data, {
    options: settings,
    labels: inputs.labels,
    wantsClasses: wantsClasses(settings),
    origins: hasOrigins ? 'choose' : undefined,
    findsRatings: factors > 0 && job.checkpointStore.format >= 5,
  });
  requireLabelledRows(read);
  if (rowWeights && read.isWeighted) throw new InputError('give a column of weights or rowWeights, not both');
  if (rowWeights) checkRowWeights(rowWeights, read.rows);
  const goal = await interpretLabels(job, read, settings);
  refuseUnsuited(goal, settings);
  const { loss, classes, outputs } = goal;
  // A feature that no row has keeps the weight 0, unless a bound forbids that.
  const needsEveryIndex = isOfOldFormat || (settings.lower ?? 0) > 0 || (settings.upper ?? 0) < 0;
  const shards = needsEveryIndex ? read : await compacted(job, read, outputs + factors);
  const arrangement = arrange(job, shards, settings, outputs + factors);
  const { grid, features, precision } = arrangement;
  // A softmax over two classes is stored as the difference of its two scores, like every model of two classes.
  const stride = outputs === 2 ? 1 : outputs + factors;
  const { table, indices, classNames } = shards;
  const base: 0 | 1 = read.sawIndexZero ? 0 : 1;
  const naming = table
    ? { table }
    : { ...(indices && { indices }), ...(classNames && { names: classNames }) };
  const rated = await ratedPairsOf(job, shards);

  const datasets = Dataset.batchesOf(job, shards, arrangement, settings.batches);
  const [data] = datasets;
  const ratings = rated && {
    columns: rated.columns,
    counts: rated.pairs.counts,
    highest: Math.max(...(await Promise.all(datasets.map(({ labels }) => labels.aggregate('max'))))),
  };
  const shape = {
    loss,
    classes,
    base,
    features,
    stride,
    factors,
    precision,
    ...naming,
    ...(ratings && { ratings }),
  };
  if (factors > 0) for (const each of datasets) each.keep(each.squared().grid.matrix);
  const ownWeights = shards.isWeighted
    ? datasets.flatMap((each) => each.weights ?? [])
    : rowWeights && datasets.map((each) => each.fromRows(rowWeights));
  const init = inputs.init ? await initialWeights(data, inputs.init, shape) : undefined;
  const validation = inputs.validation
    ? await loadValidation(job, inputs.validation, arrangement, goal, {
        model: shape,
        options: settings,
        labels: inputs.validationLabels,
        origins: shards.origins,
        weights: settings.weighValidation ? 'needed' : undefined,
      })
    : undefined;
  const all = validation ? [...datasets, validation.batch.data] : datasets;
  const origins = hasOrigins ? await measureFromOrigins(all, shape, shards.origins) : undefined;
  return {
    job,
    origins,
    isOfOldFormat,
    shards,
    goal: await withParameter(goal, settings, datasets, ownWeights),
    datasets,
    rowWeights: ownWeights,
    l1Factors: l1FactorsOf(data, shape, settings.l1Weights),
    shape,
    itemLists: rated && (() => rated.pairs.runs()),
    init,
    validation,
    grid,
    size: { rows: shards.rows, features: spanOf(shape), nonzeros: shards.nonzeros },
    fingerprint: shards.fingerprint + (validation?.fingerprint ?? ''),
    passes: () => sum(datasets.map((each) => each.passes)) / datasets.length,
  };
}
