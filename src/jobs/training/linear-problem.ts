import type { ModelHeader } from '../../formats/model-file.js';
import { BatchLoss, type Batch } from '../../objectives/batch.js';
import { Dataset, interceptMask } from '../../objectives/data/dataset.js';
import { readShards, requireLabelledRows } from '../../objectives/data/shards.js';
import { LinearObjective } from '../../objectives/linear.js';
import { weightedSum } from '../../objectives/objective.js';
import { chooseCoordinates, coordinatesOf, weightsOf } from '../../objectives/scaling.js';
import type { Job } from '../../runtime/driver/job.js';
import { VectorSpace } from '../../vector/space.js';
import { arrange } from './arrangement.js';
import { checkRowWeights, weighBatches } from './batches.js';
import type { Formulation, TrainInputs } from './formulation.js';
import { interpretLabels } from './labels.js';
import { l2For, penaltyFor, withinBounds } from './penalty.js';
import type { TrainSettings } from './settings.js';
import { loadValidation } from './validation.js';
import { initialWeights } from './warm-start.js';

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** Reads the data onto a grid, and sets up a linear model's objective on it. */
export async function formulate(
  job: Job,
  inputs: TrainInputs,
  settings: TrainSettings,
): Promise<Formulation> {
  const {
    intercept = true,
    standardize = false,
    lower = -Infinity,
    upper = Infinity,
    classWeights,
  } = settings;
  job.team.usesModules = settings.customLoss !== undefined;
  const shards = await readShards(job, inputs.data);
  requireLabelledRows(shards);
  if (inputs.rowWeights) checkRowWeights(inputs.rowWeights, shards.rows);
  const { loss, spec, traits, classes } = await interpretLabels(job, shards, settings);
  const arrangement = arrange(job, shards, settings, 1);
  const { grid, base, features, precision } = arrangement;

  const datasets = Dataset.batchesOf(job, shards, arrangement, settings.batches);
  const [data] = datasets;
  const batches = await weighBatches(datasets, { classes, classWeights, rowWeights: inputs.rowWeights });
  const totalWeight = sum(batches.map((batch) => batch.totalWeight));
  const l2 = l2For(settings, totalWeight);
  const rules = { curvature: traits.curvature, l2, intercept, standardize, keepIdle: lower > 0 || upper < 0 };
  const [coordinates, ...targetSums] = await Promise.all([
    chooseCoordinates(batches, rules),
    ...batches.map(({ targets, rowWeights }) => rowWeights.select(targets, 0).dot(rowWeights)),
  ]);
  if (classes) for (const { labels } of datasets) job.unpersist(labels.toValue());
  const objectiveOn = (batch: Batch) => new LinearObjective(new BatchLoss(batch, spec), coordinates, l2);
  const objectives = batches.map(objectiveOn);

  const { l1 = 0, customLoss } = settings;
  const record = { l1, l2, intercept, standardize, ...(customLoss && { customLoss }) };
  const header: ModelHeader = { loss, classes, base, features, stride: 1, precision, settings: record };

  // Regression starts at the mean label, or a large mean would make every later gradient look small.
  const zeros = new VectorSpace(job, { ...data.featureLayout, precision }).zeros();
  const meanLabel = classes || !intercept ? 0 : sum(targetSums) / totalWeight;
  const cold = zeros.plus(interceptMask(data).times(meanLabel * Math.sqrt(traits.curvature)));
  const init =
    inputs.init && (await coordinatesOf(data, coordinates, await initialWeights(data, inputs.init, header)));

  const validation =
    inputs.validation && (await loadValidation(job, inputs.validation, arrangement, classes));
  const held = validation && objectiveOn(validation.batch);
  const rotation = {
    batches: batches.length,
    averaged: settings.averageBatches ?? 1,
    searchOnNext: settings.searchBatch === 'next',
  };
  return {
    problem: {
      objectiveAt(visit) {
        if (batches.length > 1) job.prefetch(datasets[(visit + 1) % batches.length].grid.matrix);
        return objectives[visit % batches.length];
      },
      rotation: batches.length > 1 ? rotation : undefined,
      penalty: penaltyFor(data, coordinates, settings, l2),
      start: init ? zeros.plus(init) : cold,
      origin: init ? cold : undefined,
      validate: held ? (x) => held.lossAt(x) : undefined,
    },
    offers: { hessian: traits.hasCurvature, samples: true, partitions: grid[1] === 1 },
    whole: weightedSum(objectives.map((objective, b) => [batches[b].totalWeight / totalWeight, objective])),
    header,
    grid,
    size: { rows: shards.rows, features, nonzeros: shards.nonzeros },
    fingerprint: shards.fingerprint + (validation ? validation.fingerprint : ''),
    weightsOf: async (z) => withinBounds(data, await weightsOf(data, coordinates, z), settings),
    passes: () => sum(datasets.map((each) => each.passes)) / batches.length,
  };
}
