import { writeFile } from 'node:fs/promises';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { drawCharts, type Chart, type Series } from '../../src/report/chart.js';
import { markdownTable, megabytes } from '../scenario.js';
import { GAP, type Standing } from './race.js';
import { isMet, seconds, type Comparison, type Figure, type Findings } from './results.js';
import { buildHash } from './thalweg.js';
import type { Workspace } from './workspace.js';

export type Result = Findings & { line: string; wallSeconds: number; needs?: string; failure?: string };

const PLOT_COLUMNS = 2;
const MOST_POINTS = 150;

function targetRow(each: Figure): string[] {
  const { name, measured, ratio, target } = each;
  const bound = 'atLeast' in target ? `at least ${target.atLeast}` : `at most ${target.atMost}`;
  return [name, measured, ratio.toFixed(2), bound, isMet(each) ? 'met' : 'missed'];
}

function targetRows({ line, figures, needs, failure }: Result): string[][] {
  if (needs !== undefined) return [[line, `needs ${needs}`, '', '', 'skipped']];
  return failure === undefined ? figures.map(targetRow) : [[line, '', '', '', 'failed']];
}

function programRows({ title, ours, usual, peers }: Comparison): string[][] {
  return [ours, { ...usual, name: ours.name, setting: 'its defaults', runs: [usual] }, ...peers].map(
    (each, i) => [
      i === 0 ? title : '',
      each.name,
      each.setting,
      seconds(each.seconds),
      seconds(each.solveSeconds),
      megabytes(each.peakBytes),
      // The optimum is itself the end of a run, so a smaller gap means nothing.
      each.gap < 1e-9 ? '< 1e-9' : each.gap.toExponential(1),
      String(each.runs.length),
    ],
  );
}

/** The traced curve, stretched over the median solve. All the time outside the solve is drawn before it. */
function seriesOf({ name, curve, seconds, solveSeconds }: Standing): Series {
  const last = curve.length - 1;
  const every = Math.ceil(curve.length / MOST_POINTS);
  const points = curve
    .filter((_, i) => i % every === 0 || i === last)
    .map(([work, gap]): [number, number] => [seconds - solveSeconds * (1 - work / curve[last][0]), gap]);
  return { name, points };
}

const chartOf = ({ title, gapName, ours, peers }: Comparison): Chart => ({
  title,
  x: { label: 'seconds', including: 0 },
  y: { label: gapName, log: true },
  level: GAP,
  series: [ours, peers[0]].map(seriesOf),
});

/** Writes results.json, results.md and gap.svg, and returns the Markdown. */
export async function report(
  { runs, scale }: Workspace,
  results: Result[],
  directory: string,
): Promise<string> {
  const comparisons = results.flatMap(({ comparison }) => comparison ?? []);
  const machine = { processor: cpus()[0]?.model, cores: availableParallelism(), node: process.version };
  const tables = [
    [['Ratio', 'Measured', 'Value', 'Target', 'Result'], ...results.flatMap(targetRows)],
    [
      ['Work', 'Program', 'Stops at', 'Whole', 'Solve', 'Memory', 'Gap', 'Runs'],
      ...comparisons.flatMap(programRows),
    ],
  ];
  const markdown = [
    `${machine.cores} cores of ${machine.processor}, with Node ${machine.node}.` +
      (scale === 1 ? '' : ` The data is at a scale of ${scale}, for which the targets are not meant.`),
    ...tables.filter((rows) => rows.length > 1).map(markdownTable),
  ].join('\n\n');

  const record = { machine, build: buildHash(), runs, scale, results };
  await writeFile(join(directory, 'results.json'), `${JSON.stringify(record)}\n`);
  await writeFile(join(directory, 'results.md'), `${markdown}\n`);
  await writeFile(join(directory, 'gap.svg'), drawCharts(comparisons.map(chartOf), PLOT_COLUMNS));
  return markdown;
}
