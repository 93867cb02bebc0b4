import type { ScoreRows } from '../../actors/shard/rows.js';
import type { Cluster } from '../cluster/cluster.js';
import type { ModelHeader } from '../formats/model-layout.js';
import type { Model } from '../models/model.js';
import { predictionOf, type Prediction } from '../models/prediction.js';
import type { Shards } from '../data/parsed.js';
import type { DataSource, RowSource } from '../data/shards.js';
import { check } from '../options/check.js';
import { type Declarations } from '../options/declaration.js';
import { narrowed, textList } from '../options/kinds.js';
import {
  offerModel,
  readFor,
  score,
  SCORING_OPTIONS,
  startScoring,
  type OfferedModel,
  type ScoringOptions,
} from './scoring.js';

const ROWS_A_BATCH = 4096;
/** A larger model is spread over a grid, and not read whole by every shard. */
const LARGEST_SHARED_MODEL_BYTES = 32 << 20;
const SHARDS_AT_ONCE = 8;

/** Each shard scores its own rows as `Model.predict` does, so the two agree to the bit. */
function scoresByShard({ source, index: { header, pieces } }: OfferedModel, { readers, value }: Shards) {
  const { features, stride, factors, precision } = header;
  const shape = { features, stride, factors, precision };
  return readers.answers<ScoreRows, Float64Array>(
    { type: 'score-rows', shards: value, source, shape, pieces },
    SHARDS_AT_ONCE,
  );
}

export interface PredictOptions extends ScoringOptions {
  /** Columns of a table whose cells come with each prediction, to join it back to its row. */
  keep?: string[];
}

const DIFFERENT = 'a list of different columns';
const columns = narrowed(textList(DIFFERENT), DIFFERENT, (names) => new Set(names).size === names.length);

export const PREDICT_OPTIONS = {
  keep: {
    kind: columns,
    flag: '<columns>',
    help: 'columns of the data to put before each prediction, as CSV',
  },
  ...SCORING_OPTIONS,
} satisfies Declarations<PredictOptions>;

/** A prediction for each row, in input order, a batch at a time. The rows need no labels. */
export const predict = (
  cluster: Cluster,
  model: Model | string,
  data: RowSource | DataSource[],
  options: PredictOptions = {},
): AsyncGenerator<Prediction[]> => predictWith(cluster, model, data, options);

/** `begin` hears of the model once the data has been read. */
export async function* predictWith(
  cluster: Cluster,
  model: Model | string,
  data: RowSource | DataSource[],
  options: PredictOptions,
  begin?: (header: ModelHeader) => Promise<void>,
): AsyncGenerator<Prediction[]> {
  const { keep } = options;
  check('keep', keep, columns);
  const job = startScoring(cluster, options, 'predict');
  try {
    const offered = await offerModel(job, model);
    const { header } = offered.index;
    const shards = await readFor(job, header, data, options, {
      isUnlabelled: true,
      keep: keep?.length ? keep : undefined,
    });
    await begin?.(header);
    const stride = header.stride - header.factors;
    const runs =
      header.table && offered.source.size <= LARGEST_SHARED_MODEL_BYTES
        ? scoresByShard(offered, shards)
        : score(job, offered, shards, options).scores.runs();
    let done = 0;
    for await (const run of runs) {
      for (let at = 0; at < run.length; at += ROWS_A_BATCH * stride) {
        const rowAt = (row: number) => Array.from(run.subarray(at + row * stride, at + (row + 1) * stride));
        const length = Math.min(ROWS_A_BATCH, (run.length - at) / stride);
        job.signal.throwIfAborted();
        const cells = await shards.kept?.cells(done, (done += length));
        yield Array.from({ length }, (_, row) => {
          const prediction = predictionOf(header, rowAt(row));
          return cells ? { ...prediction, kept: cells.map((column) => column[row]) } : prediction;
        });
      }
    }
  } finally {
    await job.close(true);
  }
}
