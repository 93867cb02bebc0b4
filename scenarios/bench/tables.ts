/** Real tables and images: solving beside scikit-learn and glmnet, and loading beside data.table and DuckDB. */
import { statSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { TuneSummary } from '../../src/index.js';
import { claim } from '../scenario.js';
import { calibrate } from './calibration.js';
import { duckdb, type Table } from './data.js';
import { converse, execute, peerFile, python, pythonVersionOf, rPackage } from './programs.js';
import { GAP, race, type Entrant, type Outcome } from './race.js';
import type { Line } from './results.js';
import { runJob, thalweg } from './thalweg.js';
import type { Workspace } from './workspace.js';

type Data = (space: Workspace) => Promise<Table>;

interface PathRules {
  standardize: boolean;
  valuesOf: 'thalweg' | 'glmnet';
}

interface GlmnetPath {
  seconds: number;
  values: number[];
  objectives: number[];
}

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
    const sklearn = converse(space, python('fit.py', features, loss));
    const iterationsAt = (strictness: number) => Math.floor(10 ** strictness);
    const trial = async (solver: string, strictness: number) => {
      const line = await sklearn.ask(`${solver} ${iterationsAt(strictness)} ${optimum * (1 + 0.99 * GAP)}`);
      if (line === undefined) throw new Error('scikit-learn has ended');
      const { seconds, objective } = JSON.parse(line) as { seconds: number; objective: number };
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
      await sklearn.end();
    }
  };

/**
 * One side chooses its default values, and the other gets them. The objectives are compared at the value that we chose.
 */
export const lassoPath =
  (title: string, data: Data, { standardize, valuesOf }: PathRules): Line =>
  async (space) => {
    await rPackage(space, 'glmnet');
    const table = await data(space);
    const features = await table.features();
    let ours: TuneSummary | undefined;
    let theirs: GlmnetPath | undefined;
    const gap = () =>
      ours && theirs && theirs.objectives[theirs.values.indexOf(ours.chosen)] / ours.objective - 1;
    const us: Entrant = {
      name: 'Thalweg',
      async run() {
        const { summary, timing } = await runJob<TuneSummary>(space, [
          ...commandFor(space, 'tune', table),
          ...['--penalty', 'l1', ...(standardize ? ['--standardize'] : [])],
          ...(valuesOf === 'glmnet' ? ['--values', String(theirs?.values)] : ['--steps', `${PATH_STEPS}`]),
        ]);
        claim(summary.converged && summary.path.every(({ converged }) => converged), 'every fit converges');
        ours = summary;
        return { ...timing, method: summary.solver, gap: gap() };
      },
    };
    const glmnet: Entrant = {
      name: 'cv.glmnet',
      async run() {
        const values = valuesOf === 'glmnet' ? [] : (ours?.path ?? []).map(({ value }) => String(value));
        const script = [peerFile('path.R'), features, standardize ? 'TRUE' : 'FALSE', `${PATH_STEPS}`];
        theirs = JSON.parse((await execute(space, ['Rscript', ...script, ...values])).printed) as GlmnetPath;
        const method = `on ${valuesOf === 'glmnet' ? 'its own' : 'our'} ${theirs.values.length} values`;
        return { ...inSeconds(theirs.seconds, method), gap: gap() };
      },
    };
    const standings = await race(space, valuesOf === 'glmnet' ? [glmnet, us] : [us, glmnet]);
    const [first, second] = valuesOf === 'glmnet' ? standings.toReversed() : standings;
    return { comparison: { title, timed: 'solving', ours: first, peer: second } };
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
