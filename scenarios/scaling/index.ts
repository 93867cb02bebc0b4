/** The cost model beside measured runs, and what it predicts for the published experiments at full size. */
import { flagsOf, scaleOf } from '../options.js';
import { withReport, type Report } from '../report.js';
import { markdownTable, type Scenario } from '../scenario.js';
import { measure } from './measure.js';
import { predictions } from './predictions.js';
import { trafficOf } from './traffic.js';

const WIDE = { rows: 60_000, features: 600_000, perRow: 30, scores: 1 };
const TALL = { rows: 24_000, features: 4800, perRow: 100, scores: 10 };
const RUNS = [
  { ...WIDE, grid: '1x4', workers: 1 },
  { ...WIDE, grid: '4x1', workers: 4 },
  { ...WIDE, grid: '4x25', workers: 2 },
  { ...TALL, grid: '4x8', workers: 2 },
];
const MOST_BYTES_ERROR = 0.03;

function show(report: Report, title: string, [headings, ...rows]: string[][]): void {
  console.log(`${title}\n\n${markdownTable([headings, ...rows])}\n`);
  report.section(title, { headings, rows });
}

async function check(report: Report, scale: number): Promise<void> {
  const table = [['Rows × features × scores', 'Grid', 'Workers', 'Messages', 'kB']];
  let worst = 0;
  for (const { workers, ...full } of RUNS) {
    const [rows, features] = [full.rows, full.features].map((size) => 300 * Math.ceil((size * scale) / 300));
    const shape = { ...full, rows, features };
    const [measured, model] = [await measure(shape, workers), trafficOf(shape, workers)];
    const pair = (...figures: number[]) => figures.map(Math.round).join(' / ');
    table.push([
      [rows, features, shape.scores].map((size) => size.toLocaleString('en')).join(' × '),
      shape.grid,
      String(workers),
      pair(measured.messages, model.messages),
      pair(measured.bytes / 1e3, model.bytes / 1e3),
    ]);
    worst = Math.max(worst, Math.abs(model.bytes / measured.bytes - 1));
  }
  show(report, 'An iteration: measured / model', table);
  report.claim(
    worst <= MOST_BYTES_ERROR,
    `the model's bytes are off by at most ${(100 * worst).toFixed(1)}%`,
  );
}

export const run: Scenario = (args) => {
  const flags = flagsOf('scaling', args, ['scale']);
  const scale = scaleOf(flags.scale, 20);
  return withReport({ title: 'Scaling', out: flags.out }, async (report) => {
    await check(report, scale);
    for (const [title, table] of predictions()) show(report, `Predicted: ${title}`, table);
  });
};
