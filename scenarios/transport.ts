/** Experiment 3: transport in 55 dimensions, from the unit ball to 40 balls of radius ½ about it. */
import { transport, type TransportSummary } from '../src/index.js';
import { COSTS, figure, ExperimentRunner, RUNNER_FLAGS, tableOf, type Trace } from './experiments/runner.js';
import { flagsOf, namesOf, scaleOf, wholeOf } from './options.js';
import { withReport, type Report } from './report.js';
import { owning } from './rig/owner.js';
import type { Scenario } from './scenario.js';

/** As published, the scale is 12.5, on a 50 × 50 grid. */
const POINTS = 20_000;
const POINTS_A_PARTITION = 5000;
const PUBLISHED = { norm: 0.5e-4, iterations: 10 };

type Run = Trace<TransportSummary>;

async function solve(runner: ExperimentRunner, points: number, solver: 'auto' | 'lbfgs'): Promise<Run> {
  const source = { generator: 'inUnitBall', rows: points, seed: 1 };
  const target = { generator: 'inSmallBalls', rows: points, seed: 2 };
  const side = Math.min(2048, Math.ceil(points / POINTS_A_PARTITION));
  const options = {
    solver,
    epsilon: 0.1,
    precision: 'f32',
    tolerance: PUBLISHED.norm,
    speculation: false,
    grid: `${side}x${side}`,
  } as const;
  const run = await runner.trace(
    solver,
    (onEvent) => transport(runner.cluster, source, target, { ...options, onEvent }),
    ({ gradientNorm }) => `marginal error ${gradientNorm.toExponential(2)}`,
  );
  const { evaluations, seconds, transportCost, regularizedCost, grid, kernels } = run.summary;
  const rate = (points ** 2 * evaluations) / seconds.solve / 1e6;
  console.log(
    `${points} points a side on a ${grid} grid: ${evaluations} evaluations in ${seconds.total.toFixed(1)} s`,
  );
  console.log(`${rate.toFixed(0)} million pairs a second on ${kernels} kernels`);
  console.log(`transport cost ${transportCost.toFixed(6)}, regularized ${regularizedCost.toFixed(6)}`);
  return run;
}

function describe(report: Report, points: number, runs: Run[]): void {
  const chart = {
    title: 'Marginal error',
    x: { label: 'iteration' },
    y: { label: "the gradient's 1-norm", log: true },
    level: PUBLISHED.norm,
    series: runs.map(({ name, iterations }) => ({
      name,
      points: iterations.map(({ iteration, gradientNorm }): [number, number] => [iteration, gradientNorm]),
    })),
  };
  const table = tableOf(runs, {
    Iterations: ({ summary }) => summary.iterations,
    Evaluations: ({ summary }) => summary.evaluations,
    ...COSTS,
    'Million pairs a CPU second': ({ summary, solvingCpu }) =>
      (points ** 2 * summary.evaluations) / solvingCpu / 1e6,
  });
  report.section(
    `${figure(points)} points a side, on a ${runs[0].summary.grid} grid`,
    'Auto, the default, starts with Sinkhorn sweeps. Lbfgs starts from zero, as published.',
    { charts: [chart] },
    table,
  );
}

function judge(report: Report, runs: Run[]): void {
  for (const { name, summary } of runs) {
    report.claim(summary.converged, `with ${name}, the marginal error reaches 0.5e-4`);
    if (name !== 'lbfgs') continue;
    report.compare(
      summary.converged && summary.iterations <= PUBLISHED.iterations,
      `L-BFGS brings the gradient's norm below 0.5e-4 in 10 iterations (here ${summary.iterations})`,
    );
  }
  if (runs.length < 2) return;
  const [first, second] = runs.map(({ summary }) => summary.regularizedCost);
  report.claim(Math.abs(first / second - 1) < 1e-4, 'both solvers find the same regularized cost');
}

export const run: Scenario = (args) => {
  const flags = flagsOf('transport', args, ['scale', 'points', 'only', ...RUNNER_FLAGS]);
  const scaled = Math.ceil(POINTS * scaleOf(flags.scale));
  const points = flags.points === undefined ? scaled : wholeOf('points', flags.points);
  const solvers = namesOf('only', flags.only, ['auto', 'lbfgs']);

  return withReport({ title: 'Experiment 3: optimal transport', out: flags.out }, (report) =>
    owning(async (owner) => {
      const runner = await ExperimentRunner.open(owner, flags);
      const runs: Run[] = [];
      for (const solver of solvers) runs.push(await solve(runner, points, solver));
      describe(report, points, runs);
      judge(report, runs);
      runner.reportMemory(report);
    }),
  );
};
