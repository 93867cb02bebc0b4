/** Seven solvers on two workers: the gap to the optimum against time, and against bytes on the bus. */
import { connect, train, type Cluster, type DataSource, type TrainOptions } from '../src/index.js';
import { uniform } from '../src/kernels/random.js';
import type { Chart } from '../src/report/chart.js';
import { flagsOf, scaleOf } from './options.js';
import { withReport, type Report } from './report.js';
import { owning } from './rig/owner.js';
import { markdownTable, type Scenario } from './scenario.js';
import { spamData } from './spam.js';

/** The last three work inside the partitions. */
const SOLVERS = [
  { name: 'TRON', solver: 'tron', iterations: 15 },
  { name: 'L-BFGS', solver: 'lbfgs', iterations: 80 },
  { name: 'SGD', solver: 'sgd', iterations: 15 },
  { name: 'Adagrad', solver: 'adagrad', iterations: 15 },
  { name: 'ADMM', solver: 'admm', iterations: 15 },
  { name: 'Hedging', solver: 'ph', iterations: 15 },
  { name: 'Averaging', solver: 'ipa', iterations: 15 },
] as const;
/** Of the e-mails, at the default scale. */
const SHARE = 0.5;
/** The least share of its iterations that a solver gets, at any scale. */
const LEAST_TIMEOUT = 0.3;
const FAMILIES = { 'Across partitions': [1, 0, 2, 3], 'Inside partitions': [1, 4, 5, 6] };
const AXES = { seconds: 'seconds', megabytes: 'MB on the bus' };
/** A gap below this is drawn at it, since the optimum is not known much more closely. */
const LEAST_GAP = 1e-10;

interface Trace {
  name: string;
  grid: string;
  points: { gap: number; seconds: number; megabytes: number }[];
}

/** The corpus is sorted by class, and partitions of one class each would agree only slowly. */
function shuffledEmails(share: number): DataSource {
  const { name, bytes } = spamData(share).training;
  const rows = bytes
    .toString()
    .trimEnd()
    .split('\n')
    .map((row, i) => ({ row, place: uniform(1, i) }));
  const shuffled = rows.sort((a, b) => a.place - b.place).map(({ row }) => `${row}\n`);
  return { name, bytes: Buffer.from(shuffled.join('')) };
}

/** Time and bytes are the solver's own: they are counted from the first evaluation, and there are no checkpoints. */
async function trace(cluster: Cluster, data: DataSource, options: TrainOptions, optimum: number) {
  const points: Trace['points'] = [];
  let first: { seconds: number; bytes: number } | undefined;
  const { summary } = await train(cluster, data, {
    ...options,
    checkpointEvery: Number.MAX_SAFE_INTEGER,
    onEvent(event) {
      if (event.event !== 'iteration') return;
      const { objective, seconds, bytes } = event;
      first ??= event;
      const gap = (objective - optimum) / optimum;
      points.push({ gap, seconds: seconds - first.seconds, megabytes: (bytes - first.bytes) / 1e6 });
    },
  });
  return { grid: summary.grid, points };
}

function chartOf(title: string, traces: Trace[], axis: keyof typeof AXES): Chart {
  return {
    title,
    x: { label: AXES[axis], log: true },
    y: { label: '(F − F*) / F*', log: true, including: LEAST_GAP },
    series: traces.map(({ name, points }) => ({
      name,
      points: points.map((point) => [point[axis], Math.max(point.gap, LEAST_GAP)]),
    })),
  };
}

const leastGap = ({ points }: Trace) => Math.min(...points.map(({ gap }) => gap));

function describe(report: Report, traces: Trace[]): void {
  const headings = ['Solver', 'Grid', 'Iterations', 'Least gap', 'Seconds', 'MB'];
  const rows = traces.map((each) => {
    const { name, grid, points } = each;
    const { seconds, megabytes } = points[points.length - 1];
    const gap = Math.max(leastGap(each), LEAST_GAP).toExponential(0);
    return [name, grid, String(points.length - 1), gap, seconds.toFixed(2), megabytes.toFixed(1)];
  });
  console.log(markdownTable([headings, ...rows]));
  for (const axis of ['seconds', 'megabytes'] as const) {
    const charts = Object.entries(FAMILIES).map(([title, members]) =>
      chartOf(
        title,
        members.map((i) => traces[i]),
        axis,
      ),
    );
    report.section(`The gap against ${AXES[axis]}`, { charts });
  }
  report.section('At the end', { headings, rows });
}

async function race(report: Report, cluster: Cluster, data: DataSource, patience: number) {
  const { summary } = await train(cluster, data, { solver: 'tron', tolerance: 1e-8 });
  const { objective: optimum, rows, features, loss } = summary;
  report.section('The problem', {
    figures: [
      ['Rows', rows],
      ['Features', features],
      ['Loss', loss],
      ['F*', optimum.toPrecision(8)],
    ],
  });

  const traces: Trace[] = [];
  for (const { name, solver, iterations } of SOLVERS) {
    const options = { solver, tolerance: 1e-7, maxIterations: Math.ceil(iterations * patience) };
    traces.push({ name, ...(await trace(cluster, data, options, optimum)) });
  }
  describe(report, traces);
  report.claim(
    traces.every((each) => leastGap(each) > -LEAST_GAP),
    'no solver gets below the optimum',
  );
  report.claim(
    traces.every((each) => leastGap(each) < Math.max(each.points[0].gap, LEAST_GAP)),
    'every solver narrows the gap',
  );
}

export const run: Scenario = (args) => {
  const flags = flagsOf('solvers', args, ['scale', 'data']);
  const scale = scaleOf(flags.scale);
  const subtitle = `${flags.data ?? 'The SpamAssassin e-mails'}, on two workers over NATS`;
  return withReport({ title: 'Solvers', subtitle, out: flags.out }, (report) =>
    owning(async (owner) => {
      const data = flags.data ?? shuffledEmails(Math.min(SHARE * scale, 1));
      const cluster = await connect({ workers: 2, threads: 1 });
      owner.teardown(() => cluster.close());
      await race(report, cluster, data, Math.max(scale, LEAST_TIMEOUT));
    }),
  );
};
