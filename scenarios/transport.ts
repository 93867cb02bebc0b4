/**
 * The third experiment of Schioppa, "Distributed Function Minimization in Apache Spark" (2019): transport in 55
 * dimensions from the unit ball to 40 balls of radius ½, centred at ±½ on each of 20 axes. It has 250,000 points a side.
 */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { connect, transport, type ThalwegEvent } from '../src/index.js';
import { writeClouds } from './clouds.js';
import { claim, type Scenario } from './scenario.js';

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
    const [source, target] = writeClouds(directory, points);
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
