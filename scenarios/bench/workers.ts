/** Whether more workers make a job faster. */
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { busiestMs, canMeasure, costsOfIteration, type Costs } from '../rig/processor-time.js';
import { processorSecondsOf } from '../scaling/cost.js';
import { trafficOf, type Shape } from '../scaling/traffic.js';
import { claim, markdownTable } from '../scenario.js';
import { imdb } from './data.js';
import { race } from './race.js';
import { figure, seconds, type Line } from './results.js';
import { textLike } from './synthetic.js';
import { runJob, thalweg } from './thalweg.js';
import { Missing } from './workspace.js';

const WORKERS = [1, 2, 4, 8, 16];
const USUAL_PAIRS = 10;

const milliseconds = (ms: number) => `${ms.toFixed(0)} ms`;

/** The cost model's view of a LIBSVM file, whose first rows stand for any as many. */
async function shapeOf(path: string, grid: string): Promise<Shape> {
  const [seen, counts] = [new Set<number>(), [0]];
  let entries = 0;
  for await (const line of createInterface(createReadStream(path))) {
    const row = line.split(' ').slice(1);
    for (const entry of row) seen.add(parseInt(entry));
    entries += row.length;
    counts.push(seen.size);
  }
  const rows = counts.length - 1;
  const coverage = (share: number) => counts[Math.round(share * rows)] / seen.size;
  return { rows, features: seen.size, perRow: entries / rows, scores: 1, grid, coverage };
}

function besideModel(shape: Shape, runs: Costs[]): string {
  const rows = runs.map((run) => {
    const traffic = trafficOf(shape, run.workersMs.length);
    const model = processorSecondsOf(shape, traffic, USUAL_PAIRS);
    const pairs = [
      [Math.max(...run.workersMs), 1e3 * model.worker],
      [run.serverMs, 1e3 * model.server],
      [run.driverMs, 1e3 * model.driver],
      [run.messages, traffic.messages],
      [run.bytes / 1e6, traffic.bytes / 1e6],
    ];
    return [
      String(run.workersMs.length),
      ...pairs.map((pair) => pair.map((x) => x.toFixed(x < 10 ? 1 : 0)).join(' / ')),
    ];
  });
  return markdownTable([
    ['Workers', 'Busiest worker, ms', 'Server, ms', 'Driver, ms', 'Messages', 'MB'],
    ...rows,
  ]);
}

/** The processor time of the busiest process, for an iteration. */
export const moreWorkers =
  (rows: number, features: number, perRow: number, isLarge = false): Line =>
  async (space) => {
    if (!canMeasure()) throw new Missing("Linux's /proc/PID/schedstat");
    const path = await textLike(space, space.scaled(rows), space.scaled(features, 2000), perRow);
    const runs: Costs[] = [];
    for (const workers of WORKERS) {
      space.signal.throwIfAborted();
      runs.push(await costsOfIteration(path, workers));
    }
    const [{ grid, digest }] = runs.map(({ summary }) => summary);
    claim(
      runs.every(({ summary }) => summary.digest === digest),
      'the models are the same',
    );
    const shape = await shapeOf(path, grid);
    console.error(`  an iteration on a ${grid} grid, measured / model:\n${besideModel(shape, runs)}`);
    const title = `${[rows, features].map((size) => size.toLocaleString('en')).join(' × ')}: the busiest process`;
    const [one, eight, sixteen] = [1, 8, 16].map((workers) => busiestMs(runs[WORKERS.indexOf(workers)]));
    const figures = [
      figure(`${title} with eight workers / with one`, [eight, one], milliseconds, { atMost: 0.25 }),
      figure(`${title} with sixteen workers / with eight`, [sixteen, eight], milliseconds, { atMost: 1 }),
    ];
    return {
      figures: figures.slice(0, isLarge ? 2 : 1),
      details: runs.map((run) => ({ ...run, summary: undefined })),
    };
  };

/** What it costs that two threads are in two processes. */
export const twoWorkers =
  (grid: string): Line =>
  async (space) => {
    const path = await imdb(space);
    const entrant = (name: string, ...flags: (string | number)[]) => ({
      name,
      async run() {
        const { summary, timing } = await runJob(
          space,
          thalweg('train', path, '--no-intercept', '--solver', 'lbfgs', '--grid', grid, ...flags),
        );
        return { ...timing, method: summary.solver, digest: summary.digest };
      },
    });
    const [workers, threads] = await race(space, [
      entrant('Two workers', '--workers', 2, '--threads', 1),
      entrant('Two threads', '--threads', 2),
    ]);
    claim(workers.digest === threads.digest, 'the models are the same');
    const name = `IMDb, L-BFGS on ${grid}: two workers / two threads, solving`;
    return {
      figures: [figure(name, [workers.workSeconds, threads.workSeconds], seconds, { atMost: 1.25 })],
      details: { workers, threads },
    };
  };
