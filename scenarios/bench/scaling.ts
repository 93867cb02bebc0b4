/** Against ourselves: more cores, more data and larger models. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseGrid, type GridSize } from '../../src/data/grid.js';
import { claim, megabytes } from '../scenario.js';
import { execute } from './programs.js';
import { median, race } from './race.js';
import { figure, seconds, type Line } from './results.js';
import { scattered } from './synthetic.js';
import { runJob, thalweg } from './thalweg.js';
import { LOGISTIC, Training } from './training.js';
import { Missing, type Workspace } from './workspace.js';

type Data = (space: Workspace, share?: number) => Promise<string>;

const HOSTS = 2;
const WORKERS = ['--workers', String(HOSTS), '--threads', '1'];
const BUS_ITERATIONS = [2, 10];
const MODEL_WEIGHTS = [2e6, 2e7];

export const cores =
  (title: string, data: Data, mostForWorkers: number): Line =>
  async (space) => {
    const training = await Training.of(space, await data(space), LOGISTIC);
    const entrants = [['--threads', '1'], ['--threads', '2'], WORKERS].map((flags) =>
      training.entrant(flags),
    );
    const [one, two, workers] = await race(space, entrants);
    claim(one.digest === two.digest && two.digest === workers.digest, 'the models are the same');
    const versus = `${title}: two workers / two threads`;
    return {
      figures: [
        figure(`${title}: one thread / two, solving`, [one.workSeconds, two.workSeconds], seconds, {
          atLeast: 1.7,
        }),
        figure(versus, [workers.seconds, two.seconds], seconds, { atMost: mostForWorkers }),
        figure(`${versus}, solving`, [workers.workSeconds, two.workSeconds], seconds, {
          atMost: mostForWorkers,
        }),
      ],
      details: { one, two, workers },
    };
  };

export const tenTimes =
  (what: string, data: Data): Line =>
  async (space) => {
    const sides = [];
    for (const share of [1, 0.1]) {
      const training = await Training.of(space, await data(space, share), LOGISTIC);
      sides.push(training.entrant());
    }
    const [large, small] = await race(space, sides);
    return {
      figures: [
        figure(`Ten times the ${what}: time`, [large.seconds, small.seconds], seconds, { atMost: 12 }),
        figure(`Ten times the ${what}: memory`, [large.peakBytes, small.peakBytes], megabytes, {
          atMost: 12,
        }),
      ],
      details: { large, small },
    };
  };

/**
 * GNU time would report the largest of the driver's workers, so the driver notes its own peak as it exits. It reads
 * VmHWM, because `maxRSS` starts from the size of the process that launched it.
 */
export const driverMemory: Line = async (space) => {
  const [probe, record, model] = ['probe.cjs', 'driver-peak', 'large.model'].map((name) =>
    join(space.scratch, name),
  );
  const note = `fs.writeFileSync(${JSON.stringify(record)}, fs.readFileSync('/proc/self/status'))`;
  writeFileSync(probe, `const fs = require('fs'); process.on('exit', () => ${note});`);
  const sizes = MODEL_WEIGHTS.map((weights) => ({ weights: space.scaled(weights), peaks: [] as number[] }));
  for (let round = 0; round < space.runs; round++) {
    for (const { weights, peaks } of sizes) {
      const data = await scattered(space, space.scaled(10_000), weights);
      const command = thalweg('train', data, '-o', model, '--max-iterations', 2, ...WORKERS);
      await execute(space, command.toSpliced(1, 0, '--require', probe));
      peaks.push(1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(record, 'utf8'))?.[1]));
    }
  }
  const [small, large] = sizes.map(({ weights }) => megabytes(8 * weights));
  const peaks = sizes.map(({ peaks }) => median(peaks)).reverse();
  return {
    figures: [
      figure(`The driver's memory: a model of ${large} / one of ${small}`, peaks, megabytes, { atMost: 1.1 }),
    ],
    details: sizes,
  };
};

/**
 * The bytes that must cross the bus for one product with the matrix and one with its transpose. Hosts that divide the
 * examples each fetch the weights and return a gradient; hosts that divide the features do so with the scores. The grid
 * needs the cheaper of the divisions that it allows, and a host needs no message for what it holds itself.
 */
export function neededBytes([p, q]: GridSize, hosts: number, rows: number, usedFeatures: number): number {
  let least = Infinity;
  for (let down = 1; down <= Math.min(p, hosts); down++) {
    const across = hosts / down;
    if (Number.isInteger(across) && across <= q)
      least = Math.min(least, (down - 1) * usedFeatures + (across - 1) * rows);
  }
  return 2 * Float64Array.BYTES_PER_ELEMENT * least;
}

/** The difference between a short run and a longer one leaves out loading and saving. */
export const bus =
  (title: string, data: Data): Line =>
  async (space) => {
    const training = await Training.of(space, await data(space), LOGISTIC);
    const summaries = [];
    for (const count of BUS_ITERATIONS) {
      const command = training.command(
        ...WORKERS,
        '--solver',
        'lbfgs',
        '--tolerance',
        0,
        '--max-iterations',
        count,
      );
      summaries.push((await runJob(space, command)).summary);
    }
    const [{ grid, features, rows, ...short }, long] = summaries;
    const isUsed = new Uint8Array(features + 1);
    for (const { indices } of training.rows) for (const index of indices) isUsed[index] = 1;
    const usedFeatures = isUsed.reduce((sum, used) => sum + used, 0);
    const needed = neededBytes(parseGrid(grid), HOSTS, rows, usedFeatures);
    if (needed === Infinity) throw new Missing(`a larger --scale: a ${grid} grid cannot be divided`);
    const sent = (long.bus.bytes - short.bus.bytes) / (long.iterations - short.iterations);
    const kilobytes = (bytes: number) => `${Math.round(bytes / 1e3)} kB`;
    const name = `${title}: bus bytes an iteration / the need of its ${grid} grid`;
    return {
      figures: [figure(name, [sent, needed], kilobytes, { atMost: 1.5 })],
      details: { grid, rows, usedFeatures },
    };
  };
