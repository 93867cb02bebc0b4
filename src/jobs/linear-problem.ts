import { formatBytes } from '../checks.js';
import { InputError } from '../errors.js';
import type { ModelHeader } from '../formats/model-file.js';
import { Dataset, interceptMask } from '../objectives/data/dataset.js';
import { chooseGrid, parseGrid, type GridSize } from '../objectives/data/grid.js';
import type { Shards } from '../objectives/data/shards.js';
import { LinearObjective } from '../objectives/linear.js';
import { LOSSES } from '../objectives/losses.js';
import { chooseCoordinates } from '../objectives/scaling.js';
import type { Job } from '../runtime/driver/job.js';
import type { DistVec } from '../vector/dist-vec.js';
import { checkBlockSize, VectorSpace } from '../vector/space.js';
import { interpretLabels } from './labels.js';
import type { TrainSettings } from './train-options.js';

/** A model whose few working vectors overflow all the hosts' memory would crawl, so it is refused. */
const WORKING_VECTORS = 8;
const ALWAYS_ALLOWED_BYTES = 4 << 30;

export interface Prepared {
  objective: LinearObjective;
  start: DistVec;
  header: ModelHeader;
  grid: GridSize;
}

function checkFits(job: Job, { name, largestIndex }: Shards, vectorBytes: number): void {
  const neededBytes = WORKING_VECTORS * vectorBytes;
  if (neededBytes <= Math.max(job.team.budgetBytes, ALWAYS_ALLOWED_BYTES)) return;
  throw new InputError(
    `${name} has indices up to ${largestIndex}, so the solver needs at least ${formatBytes(neededBytes)}, past the limit of ` +
      `${formatBytes(job.team.budgetBytes)} that the hosts' memory sets; renumber the features, or add workers or --memory`,
  );
}

/** Deals the data out to a grid, and sets up the objective on it. */
export async function prepareLinear(job: Job, shards: Shards, settings: TrainSettings): Promise<Prepared> {
  const { intercept = true, standardize = false, precision = 'f64' } = settings;
  const { loss, classes } = interpretLabels(shards, settings.loss, job.emit);
  const base = shards.sawIndexZero ? 0 : 1;
  const features = Math.max(0, shards.largestIndex + 1 - base);
  checkFits(job, shards, 8 * features);
  const grid = settings.grid ? parseGrid(settings.grid) : chooseGrid({ ...shards, features, stride: 1 });
  const data = new Dataset(job, shards, { grid, base, features, precision });
  checkBlockSize(data.featureLayout);

  const targets = classes ? data.labels.equalTo(classes[1]).select(1, -1).persist() : data.labels;
  const rowWeights = targets.filledWith(1).persist();
  const totalWeight = shards.rows;
  const l2 = settings.l2 ?? 1 / ((settings.c ?? 1) * totalWeight);
  const { curvature } = LOSSES[loss];
  const [coordinates, targetSum] = await Promise.all([
    chooseCoordinates(data, rowWeights, totalWeight, { curvature, l2, intercept, standardize }),
    targets.dot(rowWeights),
  ]);
  if (classes) job.unpersist(data.labels.toValue());

  // Regression starts at the mean label, or a large mean would make every later gradient look small.
  const zeros = new VectorSpace(job, { ...data.featureLayout, precision }).zeros();
  const start =
    classes || !intercept ? zeros : zeros.plus(interceptMask(data).times(targetSum / totalWeight));
  return {
    objective: new LinearObjective({ data, loss, targets, rowWeights, totalWeight, coordinates, l2 }),
    start,
    header: { loss, classes, base, features, stride: 1, precision, settings: { l2, intercept, standardize } },
    grid,
  };
}
