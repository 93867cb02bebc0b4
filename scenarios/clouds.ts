import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { uniform } from '../src/kernels/random.js';
import { inSmallBalls, inUnitBall } from './experiments/generators.js';

const DIMENSION = 55;
const POINTS_A_WRITE = 4096;

function writeCloud(path: string, points: number, seed: number, draw: typeof inUnitBall): string {
  const header = `{'descr': '<f4', 'fortran_order': False, 'shape': (${points}, ${DIMENSION}), }`;
  writeFileSync(path, `\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, 'latin1');
  let draws = 0;
  const random = () => uniform(seed, draws++);
  for (let done = 0; done < points; done += POINTS_A_WRITE) {
    const rows = Array.from({ length: Math.min(POINTS_A_WRITE, points - done) }, (_, k) =>
      draw({ row: done + k, random }),
    );
    appendFileSync(path, new Uint8Array(Float32Array.from(rows.flat()).buffer));
  }
  return path;
}

/** Two .npy files of points in 55 dimensions: one in the unit ball, and one in 40 balls of radius ½. */
export const writeClouds = (directory: string, points: number) => [
  writeCloud(join(directory, 'source.npy'), points, 1, inUnitBall),
  writeCloud(join(directory, 'target.npy'), points, 2, inSmallBalls),
];
