/** Measures what checkpoints, lost and slow workers and a memory budget cost. It needs the machine to itself. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { claim, markdownTable, type Scenario } from '../scenario.js';
import { Bench, type Figure, type Measure } from './bench.js';
import { checkpoints } from './checkpoints.js';
import { writeData } from './data.js';
import { frozen, killed } from './losses.js';
import { memory } from './memory.js';
import { slowed } from './slowed.js';

const MEASURES: Record<string, Measure> = { checkpoints, killed, frozen, slowed, memory };

function optionsFrom(args: string[]) {
  const known = Object.keys(MEASURES);
  const { values } = parseArgs({ args, options: { only: { type: 'string' }, seconds: { type: 'string' } } });
  const [names, seconds] = [values.only?.split(',') ?? known, Number(values.seconds ?? 30)];
  if (names.some((name) => !known.includes(name))) throw new Error(`--only takes ${known.join(', ')}`);
  if (!(Number.isFinite(seconds) && seconds > 0)) throw new Error('--seconds takes a number above 0');
  return { names, seconds };
}

function printTable(figures: Figure[]): void {
  const rows = [
    ['Figure', 'Measured', 'Target', 'Result'],
    ...figures.map(({ name, measured, target, met }) => [name, measured, target, met ? 'met' : 'missed']),
  ];
  console.log(markdownTable(rows));
}

export const run: Scenario = async (args) => {
  const { names, seconds } = optionsFrom(args);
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
    if (figures.length > 0) printTable(figures);
    await rm(directory, { recursive: true, force: true, maxRetries: 3 });
  }
  claim(
    figures.every(({ met }) => met),
    'every target is met',
  );
};
