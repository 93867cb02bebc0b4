import { connect, train } from '../../src/index.js';
import type { TrainSettings } from '../../src/jobs/training/settings.js';
import type { DataSource } from '../../src/data/shards.js';
import { Random } from './random.js';

export interface Shape {
  rows: number;
  features: number;
  perRow: number;
  grids: string[];
}

/**
 * The order of a sum over blocks shows only with several blocks, which the small data has. Only arrays of 16 KiB or
 * more are pooled and spilled: the wide data's weights, and the tall data's scores. Only those of the wider and the
 * taller data are long enough to be added up in slices.
 */
export const SHAPES = {
  small: { rows: 90, features: 40, perRow: 5, grids: ['1x1', '5x1', '3x2', '1x7', '2x5', '1x6'] },
  wide: { rows: 60, features: 4200, perRow: 30, grids: ['2x1', '1x2', '2x2'] },
  tall: { rows: 4200, features: 30, perRow: 2, grids: ['2x1', '1x2', '2x2'] },
  wider: { rows: 300, features: 60_000, perRow: 200, grids: ['4x1', '5x1'] },
  taller: { rows: 25_500, features: 24, perRow: 2, grids: ['1x4', '1x5'] },
} satisfies Record<string, Shape>;

const FILES = 3;

/** Turns a row's score under the true weights, which is noisy and centred on zero, into its label. */
export type Labeller = (score: number) => number;

/** A noisy linear problem. It is in several files, so that several actors parse it. */
export function dataOf(
  { rows, features, perRow }: Omit<Shape, 'grids'>,
  label: Labeller = Math.sign,
): DataSource[] {
  const random = new Random(features);
  const truth = Array.from({ length: features }, () => random.between(-1, 1));
  const line = () => {
    const indices = new Set(Array.from({ length: perRow }, () => random.whole(0, features - 1)));
    const entries = [...indices].sort((a, b) => a - b).map((index) => [index, random.whole(1, 99) / 50]);
    const score = entries.reduce((sum, [index, x]) => sum + truth[index] * x, random.between(-1, 1));
    return `${label(score)} ${entries.map(([index, x]) => `${index + 1}:${x}`).join(' ')}\n`;
  };
  return Array.from({ length: FILES }, (_, file) => ({
    name: `part-${file}`,
    bytes: Buffer.from(Array.from({ length: rows / FILES }, line).join('')),
  }));
}

/** Data, and what it trains to in one process on the real clock with nothing going wrong. */
export class Problem {
  private readonly digests = new Map<string, string>();

  constructor(readonly data: DataSource[]) {}

  async undisturbedDigest(settings: TrainSettings): Promise<string> {
    const key = JSON.stringify(settings);
    let digest = this.digests.get(key);
    if (digest === undefined) {
      const cluster = await connect({ threads: 1 });
      const { summary } = await train(cluster, this.data, settings).finally(() => cluster.close());
      this.digests.set(key, (digest = summary.digest));
    }
    return digest;
  }
}
