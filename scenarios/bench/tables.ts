/** Real tables and images: solving beside scikit-learn and glmnet, and loading beside data.table and DuckDB. */
import { statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { TuneSummary } from '../../src/index.js';
import { claim } from '../scenario.js';
import { calibrate } from './calibration.js';
import { duckdb, type Table } from './data.js';
import { execute, peerFile, python, pythonVersionOf, rPackage, start } from './programs.js';
import { GAP, race, type Entrant, type Outcome } from './race.js';
import type { Line } from './results.js';
import { runJob, thalweg } from './thalweg.js';
import type { Workspace } from './workspace.js';

type Data = (space: Workspace) => Promise<Table>;

const MOST_DECADES = 4;
const PATH_STEPS = 50;
/** Loading is short and noisy, so it is run this many times as often as other things. */
const LOADS_A_RUN = 3;

const inSeconds = (workSeconds: number, method: string): Outcome => ({
  seconds: workSeconds,
  workSeconds,
  peakBytes: NaN,
  method,
});

const commandFor = (space: Workspace, command: string, { path, flags }: Table) =>
  thalweg(command, path, ...flags, '-o', join(space.scratch, 'table.model'));

/**
 * Each of `solvers` is one of scikit-learn's, and a layout. The peer's objective is worked out from its own copy of the
 * features, so that the two sides check each other.
 */
export const solving =
  (title: string, data: Data, loss: string, solvers: string[]): Line =>
  async (space) => {
    const version = await pythonVersionOf(space, 'sklearn', 'python3-sklearn');
    const table = await data(space);
    const fit = () => runJob(space, commandFor(space, 'train', table));
    const [features, { summary }] = [await table.features(), await fit()];
    const optimum = summary.objective;
    const { input, output, ended } = start(space, python('fit.py', features, loss));
    // If it has ended, `ended` says why.
    input.on('error', () => undefined);
    const lines = createInterface(output)[Symbol.asyncIterator]();
    const iterationsAt = (strictness: number) => Math.floor(10 ** strictness);
    const trial = async (solver: string, strictness: number) => {
      input.write(`${solver} ${iterationsAt(strictness)} ${optimum * (1 + 0.99 * GAP)}\n`);
      const line = await lines.next();
      if (line.done) throw new Error('scikit-learn has ended');
      const { seconds, objective } = JSON.parse(line.value) as { seconds: number; objective: number };
      return { seconds, gap: objective / optimum - 1 };
    };
    try {
      const key = [version, statSync(features).size, solvers];
      // lbfgs stops by itself at the first iterate within the gap.
      const best = solvers.every((solver) => solver.startsWith('lbfgs'))
        ? { solver: solvers[0], strictness: MOST_DECADES, gap: 0 }
        : await space.remember(`${basename(features)}/scikit-learn`, key, () =>
            calibrate(solvers, MOST_DECADES, trial),
          );
      const [ours, peer] = await race(space, [
        {
          name: 'Thalweg',
          async run() {
            const { summary, timing } = await fit();
            claim(summary.converged, 'Thalweg converges');
            return { ...timing, method: summary.solver };
          },
        },
        {
          name: 'scikit-learn',
          fallsShort: best.gap > GAP,
          async run() {
            const { seconds, gap } = await trial(best.solver, best.strictness);
            return { ...inSeconds(seconds, best.solver.replace(' ', ', ')), gap };
          },
        },
      ]);
      return { comparison: { title, timed: 'solving', ours, peer }, details: { optimum, best } };
    } finally {
      input.end();
      await ended;
    }
  };

/** glmnet gets the values that our path had. The objectives are compared at the value that we chose. */
export const lassoPath =
  (title: string, data: Data, standardize: boolean): Line =>
  async (space) => {
    await rPackage(space, 'glmnet');
    const table = await data(space);
    const flags = [
      '--penalty',
      'l1',
      '--steps',
      String(PATH_STEPS),
      ...(standardize ? ['--standardize'] : []),
    ];
    const features = await table.features();
    let last: TuneSummary;
    const us: Entrant = {
      name: 'Thalweg',
      async run() {
        const { summary, timing } = await runJob<TuneSummary>(space, [
          ...commandFor(space, 'tune', table),
          ...flags,
        ]);
        claim(summary.converged && summary.path.every(({ converged }) => converged), 'every fit converges');
        last = summary;
        return { ...timing, method: summary.solver };
      },
    };
    const glmnet: Entrant = {
      name: 'cv.glmnet',
      async run() {
        const values = last.path.map(({ value }) => value);
        const script = [peerFile('path.R'), features, standardize ? 'TRUE' : 'FALSE', ...values.map(String)];
        const { printed } = await execute(space, ['Rscript', ...script]);
        const { seconds, objectives } = JSON.parse(printed) as { seconds: number; objectives: number[] };
        const gap = objectives[values.indexOf(last.chosen)] / last.objective - 1;
        return { ...inSeconds(seconds, `on the same ${values.length} values`), gap };
      },
    };
    const [ours, peer] = await race(space, [us, glmnet]);
    return { comparison: { title, timed: 'solving', ours, peer } };
  };

export const loading =
  (title: string, data: Data): Line =>
  async (space) => {
    const table = await data(space);
    const isParquet = table.path.endsWith('.parquet');
    if (!isParquet) await rPackage(space, 'data.table');
    const fread =
      'data.table::setDTthreads(0); cat(system.time(data.table::fread(commandArgs(TRUE)))[["elapsed"]])';
    const command = [...(isParquet ? await duckdb(space) : ['Rscript', '-e', fread]), table.path];
    const entrants: Entrant[] = [
      {
        name: 'Thalweg',
        async run() {
          const { summary, timing } = await runJob(space, commandFor(space, 'train', table));
          return { ...timing, workSeconds: summary.seconds.load, method: '' };
        },
      },
      {
        name: isParquet ? 'DuckDB' : "data.table's",
        run: async () =>
          inSeconds(Number((await execute(space, command)).printed), isParquet ? 'into a table' : 'fread'),
      },
    ];
    const [ours, peer] = await race(space, entrants, LOADS_A_RUN * space.runs);
    return { comparison: { title, timed: 'loading', ours, peer } };
  };
