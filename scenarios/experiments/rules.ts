/** What experiments 1 and 2 share: one problem, solved under each rule for using its batches. */
import { train, type TrainOptions, type TrainSummary } from '../../src/index.js';
import type { Chart } from '../../src/report/chart.js';
import { namesOf, wholeOf } from '../options.js';
import type { Report } from '../report.js';
import { owning, scratch } from '../rig/owner.js';
import {
  COSTS,
  figure,
  ExperimentRunner,
  RUNNER_FLAGS,
  tableOf,
  type Iteration,
  type Trace,
} from './runner.js';

const BATCHES = 5;
const HELD_OUT = { least: 5000, share: 1 / 100 };

const RULES = {
  single: { batches: 1 },
  same: { batches: BATCHES },
  next: { batches: BATCHES, searchBatch: 'next' },
  averaged: { batches: BATCHES, averageBatches: 2 },
} as const satisfies Record<string, TrainOptions>;
type Rule = keyof typeof RULES;

const LEGEND =
  'Single uses one batch alone. The others rotate five: same searches each step on the batch that gave the gradient, ' +
  'next on the following one, and averaged takes the mean gradient of two.';

export const RULE_FLAGS = [
  'scale',
  'only',
  'iterations',
  'rows',
  'grid',
  'checkpoint-every',
  ...RUNNER_FLAGS,
] as const;

export interface Experiment {
  generator: string;
  features: number;
  /** In each batch. */
  rows: number;
  iterations: number;
  options: TrainOptions;
}

type Run = Trace<TrainSummary>;
export type Runs = Partial<Record<Rule, Run>>;

/** At an iteration, or at the last. NaN if the run was shorter. */
export const trainingLoss = ({ iterations }: Run, at = -1) => iterations.at(at)?.objective ?? NaN;
export const heldOutLoss = ({ iterations }: Run, at = -1) => iterations.at(at)?.validationLoss ?? NaN;

function trainUnder(
  rule: Rule,
  runner: ExperimentRunner,
  experiment: Experiment,
  output: string,
): Promise<Run> {
  const { generator, features, rows, iterations } = experiment;
  const data = (rows: number, seed: number) => ({ generator, rows, seed, parameters: { features } });
  const options: TrainOptions = {
    ...experiment.options,
    ...RULES[rule],
    solver: 'lbfgs',
    pairs: 5,
    l2: 0,
    intercept: false,
    precision: 'f32',
    validation: data(Math.max(HELD_OUT.least, Math.ceil(HELD_OUT.share * rows)), 2),
    // Every run takes all its iterations.
    maxIterations: iterations,
    tolerance: 0,
    patience: iterations + 1,
    // The workers share one machine, so a slow one has no better to hand its work to.
    speculation: false,
    output,
  };
  return runner.trace(
    rule,
    (onEvent) => train(runner.cluster, data(rows * RULES[rule].batches, 1), { ...options, onEvent }),
    ({ iteration, objective, validationLoss = NaN }) =>
      `${rule} ${String(iteration).padStart(2)}  loss ${objective.toPrecision(4)}  held out ${validationLoss.toPrecision(4)}`,
  );
}

function describe(report: Report, { features, rows }: Experiment, runs: Run[]): void {
  const chart = (title: string, of: (iteration: Iteration) => number | undefined, log: boolean): Chart => ({
    title,
    x: { label: 'iteration' },
    y: { label: 'loss', log },
    series: runs.map(({ name, iterations }) => ({
      name,
      points: iterations.map((each) => [each.iteration, of(each) ?? NaN]),
    })),
  });
  const charts = [
    chart('On the batch just searched', (each) => each.objective, true),
    chart('On held-out rows', (each) => each.validationLoss, false),
  ];
  const size = `${figure(features)} features and batches of ${figure(rows)} rows, on a ${runs[0].summary.grid} grid`;
  console.log(size);
  const table = tableOf(runs, {
    'Held-out loss at the start': (run) => heldOutLoss(run, 0),
    'Held-out loss at the end': (run) => heldOutLoss(run),
    'Lowest held-out loss': ({ summary }) => summary.validationLoss ?? NaN,
    'Loss on all the batches there': ({ summary }) => summary.objective,
    ...COSTS,
    // An evaluation of the loss and its gradient is two products with the data.
    'Million non-zeros evaluated a CPU second': ({ summary, solvingCpu }) =>
      (summary.nonzeros * summary.passes) / 2 / solvingCpu / 1e6,
  });
  report.section(size, LEGEND, { charts }, table);
}

/** Runs the rules that `--only` names, or all. `--rows` and `--iterations` replace the experiment's own. */
export function compareRules(
  report: Report,
  usual: Experiment,
  flags: Partial<Record<(typeof RULE_FLAGS)[number], string>>,
): Promise<Runs> {
  const rules = namesOf('only', flags.only, Object.keys(RULES) as Rule[]);
  const [rows, iterations] = (['rows', 'iterations'] as const).map((flag) =>
    wholeOf(flag, flags[flag] ?? String(usual[flag])),
  );
  const every = flags['checkpoint-every'];
  const checkpointEvery = every === undefined ? undefined : wholeOf('checkpoint-every', every);
  const options = { ...usual.options, grid: flags.grid ?? usual.options.grid, checkpointEvery };
  const experiment = { ...usual, rows, iterations, options };
  return owning(async (owner) => {
    // A model goes to a file, since the driver has no room for it.
    const output = scratch(owner).path('model');
    const runner = await ExperimentRunner.open(owner, flags);
    const runs: Run[] = [];
    for (const rule of rules) runs.push(await trainUnder(rule, runner, experiment, output));
    describe(report, experiment, runs);
    runner.reportMemory(report);
    return Object.fromEntries(runs.map((run) => [run.name, run]));
  });
}
