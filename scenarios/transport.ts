/**
 * The third experiment of Schioppa, "Distributed Function Minimization in Apache Spark" (2019): transport in 55
 * dimensions from the unit ball to 40 balls of radius ½, centred at ±½ on each of 20 axes. It has 250,000 points a side.
 */
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { connect, transport, type ThalwegEvent } from '../src/index.js';
import { uniform } from '../src/kernels/random.js';
import { claim, type Scenario } from './scenario.js';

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
  appendFileSync(path, `\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, 'latin1');
  let draws = 0;
  const random = () => uniform(seed, draws++);
  for (let done = 0; done < points; done += POINTS_A_WRITE) {
    const rows = Array.from({ length: Math.min(POINTS_A_WRITE, points - done) }, () => draw(random));
    appendFileSync(path, new Uint8Array(Float32Array.from(rows.flat()).buffer));
  }
  return path;
}

function onEvent(event: ThalwegEvent): void {
  if (event.event !== 'iteration') return;
  console.log(
    `${event.seconds.toFixed(1).padStart(7)} s  marginal error ${event.gradientNorm.toExponential(2)}`,
  );
}

export const run: Scenario = async (args) => {
  const { values } = parseArgs({ args, options: { points: { type: 'string', default: '20000' } } });
  const points = Number(values.points);
  claim(Number.isInteger(points) && points > 0, '--points is a whole number above 0');
  const directory = mkdtempSync(join(tmpdir(), 'thalweg-transport-'));
  const cluster = await connect();
  try {
    const source = writeCloud(join(directory, 'source.npy'), points, 1, (random) => inBall(random, 1));
    const target = writeCloud(join(directory, 'target.npy'), points, 2, inSmallBall);
    const options = { epsilon: 0.1, precision: 'f32', tolerance: 1e-4, onEvent } as const;
    const { summary } = await transport(cluster, source, target, options);
    const { evaluations, seconds, transportCost, regularizedCost, grid, kernels } = summary;
    const rate = (points ** 2 * evaluations) / seconds.solve / 1e6;
    console.log(
      `${points} points a side on a ${grid} grid: ${evaluations} evaluations in ${seconds.total.toFixed(1)} s`,
    );
    console.log(`${rate.toFixed(0)} million pairs a second on ${kernels} kernels`);
    console.log(`transport cost ${transportCost.toFixed(6)}, regularized ${regularizedCost.toFixed(6)}`);
    console.log(`peak memory ${(process.resourceUsage().maxRSS / 1024).toFixed(0)} MiB`);
    claim(summary.converged, 'the marginal error reaches 1e-4');
  } finally {
    await cluster.close();
    rmSync(directory, { recursive: true, force: true });
  }
};
