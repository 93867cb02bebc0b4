import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { uniform } from '../src/kernels/random.js';

const DIMENSION = 55;
const AXES = 20;
const POINTS_A_WRITE = 4096;

function inBall(random: () => number, radius: number): number[] {
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const direction = Array.from({ length: DIMENSION }, normal);
  const length = (radius * random() ** (1 / DIMENSION)) / Math.hypot(...direction);
  return direction.map((x) => x * length);
}

function inSmallBall(random: () => number): number[] {
  const point = inBall(random, 0.5);
  point[Math.floor(AXES * random())] += random() < 0.5 ? 0.5 : -0.5;
  return point;
}

function writeCloud(
  path: string,
  points: number,
  seed: number,
  draw: (random: () => number) => number[],
): string {
  const header = `{'descr': '<f4', 'fortran_order': False, 'shape': (${points}, ${DIMENSION}), }`;
  writeFileSync(path, `\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, 'latin1');
  let draws = 0;
  const random = () => uniform(seed, draws++);
  for (let done = 0; done < points; done += POINTS_A_WRITE) {
    const rows = Array.from({ length: Math.min(POINTS_A_WRITE, points - done) }, () => draw(random));
    appendFileSync(path, new Uint8Array(Float32Array.from(rows.flat()).buffer));
  }
  return path;
}

/** Two .npy files of points in 55 dimensions: one in the unit ball, and one in 40 balls of radius ½. */
export const writeClouds = (directory: string, points: number) => [
  writeCloud(join(directory, 'source.npy'), points, 1, (random) => inBall(random, 1)),
  writeCloud(join(directory, 'target.npy'), points, 2, inSmallBall),
];
