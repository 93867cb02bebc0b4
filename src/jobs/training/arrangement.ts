import { formatBytes } from '../../bytes.js';
import { InputError } from '../../errors.js';
import { needsPartitions } from '../../minimizer/solvers/index.js';
import { chooseBlocks, chooseGrid, choosePartitions, parseGrid, type Arrangement } from '../../data/grid.js';
import type { Shards } from '../../data/parsed.js';
import type { Job } from '../../runtime/driver/job.js';
import { checkBlockSize } from '../../vector/space.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';

/** A model whose few working vectors overflow all the hosts' memory would crawl, so it is refused. */
const WORKING_VECTORS = 8;
/** For the hosts' shares: as many as L-BFGS keeps, and an entry of the data. */
const [USUAL_VECTORS, ENTRY_BYTES] = [30, 12];
const ALWAYS_ALLOWED_BYTES = 4 * 2 ** 30;

type Extent = Pick<Shards, 'name' | 'largestIndex' | 'sawIndexZero' | 'rows' | 'nonzeros'>;

/** How the data is laid out on the grid, for a model of `stride` weights a feature. */
export function arrange(job: Job, shards: Extent, settings: TrainSettings, stride: number): Arrangement {
  const { precision = TRAIN_SETTINGS.precision.default, batches = TRAIN_SETTINGS.batches.default } = settings;
  const { name, largestIndex, rows, nonzeros } = shards;
  const base = shards.sawIndexZero ? 0 : 1;
  const features = Math.max(0, largestIndex + 1 - base);
  const neededBytes = WORKING_VECTORS * 8 * features * stride;
  if (neededBytes > Math.max(job.team.budgetBytes, ALWAYS_ALLOWED_BYTES)) {
    throw new InputError(
      `${name} has ${features} features, so the solver needs at least ${formatBytes(neededBytes)}, past the limit of ` +
        `${formatBytes(job.team.budgetBytes)} that the hosts' memory sets; use fewer, or add workers or --memory`,
    );
  }
  if (batches > rows)
    throw new InputError(`${name} has ${rows} rows, which is too few for ${batches} batches`);
  const shape = { rows: rows / batches, nonzeros: nonzeros / batches, features, stride };
  const choose = needsPartitions(settings.solver) ? choosePartitions : chooseGrid;
  const grid = settings.grid ? parseGrid(settings.grid) : choose(shape);
  // Checkpoints before format 4 have one block for each column.
  const blocks =
    needsPartitions(settings.solver) || job.checkpointStore.format < 4 ? grid[1] : chooseBlocks(grid, shape);
  checkBlockSize({ length: features + 1, blocks, stride });
  job.team.expect(USUAL_VECTORS * 8 * features * stride + ENTRY_BYTES * nonzeros);
  return { grid, blocks, base, features, precision, stacked: stride > 1 };
}
