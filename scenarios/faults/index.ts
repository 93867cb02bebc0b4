/** Measures what checkpoints, lost and slow workers and a memory budget cost. It needs the machine to itself. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { flagsOf } from '../options.js';
import { withReport, type Report } from '../report.js';
import { markdownTable, type Scenario } from '../scenario.js';
import { Bench, type Figure, type Measure } from './bench.js';
import { checkpoints } from './checkpoints.js';
import { writeData } from './data.js';
import { frozen, killed } from './losses.js';
import { memory } from './memory.js';
import { slowed } from './slowed.js';

const MEASURES: Record<string, Measure> = { checkpoints, killed, frozen, slowed, memory };

function optionsFrom(args: string[]) {
  const known = Object.keys(MEASURES);
  const values = flagsOf('faults', args, ['only', 'seconds']);
  const [names, seconds] = [values.only?.split(',') ?? known, Number(values.seconds ?? 30)];
  if (names.some((name) => !known.includes(name))) throw new Error(`--only takes ${known.join(', ')}`);
  if (!(Number.isFinite(seconds) && seconds > 0)) throw new Error('--seconds takes a number above 0');
  return { names, seconds, out: values.out };
}

function showTable(report: Report, figures: Figure[]): void {
  const rows = [
    ['Figure', 'Measured', 'Target', 'Result'],
    ...figures.map(({ name, measured, target, met }) => [name, measured, target, met ? 'met' : 'missed']),
  ];
  console.log(markdownTable(rows));
  report.section('Figures', { headings: rows[0], rows: rows.slice(1) });
}

async function measure(report: Report, names: string[], seconds: number): Promise<void> {
  const interruption = new AbortController();
  const interrupt = () => interruption.abort(new Error('interrupted'));
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  const directory = await mkdtemp(join(tmpdir(), 'thalweg-faults-'));
  const figures: Figure[] = [];
  try {
    const bench = new Bench(directory, join(directory, 'chain.svm'), seconds, interruption.signal);
    await writeData(bench.data);
    for (const name of names) figures.push(...(await MEASURES[name](bench)));
  } finally {
    if (figures.length > 0) showTable(report, figures);
    await rm(directory, { recursive: true, force: true, maxRetries: 3 });
  }
  report.claim(
    figures.every(({ met }) => met),
    'every target is met',
  );
}

export const run: Scenario = (args) => {
  const { names, seconds, out } = optionsFrom(args);
  return withReport({ title: 'What faults cost', out, quiet: true }, (report) =>
    measure(report, names, seconds),
  );
};
