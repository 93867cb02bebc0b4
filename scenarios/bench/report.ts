import { writeFile } from 'node:fs/promises';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { markdownTable } from '../scenario.js';
import { GAP, type Standing } from './race.js';
import { isMet, seconds, type Comparison, type Figure, type Findings } from './results.js';
import { buildHash } from './thalweg.js';
import type { Workspace } from './workspace.js';

export type Result = Findings & { line: string; wallSeconds: number; needs?: string; failure?: string };

function targetRow(each: Figure): string[] {
  const { name, measured, ratio, target } = each;
  const bound = 'atLeast' in target ? `at least ${target.atLeast}` : `at most ${target.atMost}`;
  return [name, measured, ratio.toFixed(2), bound, isMet(each) ? 'met' : 'missed'];
}

function workRow({ title, timed, ours, peer, withIntercept }: Comparison): string[] {
  const timeOf = (each: Standing) => (timed === 'whole' ? each.seconds : each.workSeconds);
  const shortfall = peer?.gap && peer.gap > GAP ? `, which gets only to ${peer.gap.toExponential(0)}` : '';
  const peaks = [ours, ...(peer ? [peer] : [])].map(({ peakBytes }) => Math.round(peakBytes / 1e6));
  return [
    title,
    timed,
    ours.method,
    seconds(timeOf(ours)),
    withIntercept ? seconds(timeOf(withIntercept)) : '',
    ...(peer
      ? [
          `${peer.name} ${peer.method}${shortfall}`,
          seconds(timeOf(peer)),
          (timeOf(peer) / timeOf(ours)).toFixed(1),
        ]
      : ['', '', '']),
    timed === 'whole' ? peaks.join(' / ') : '',
  ];
}

/** Writes results.json and results.md, and returns the Markdown. */
export async function report(
  { runs, scale }: Workspace,
  results: Result[],
  directory: string,
): Promise<string> {
  const machine = { processor: cpus()[0]?.model, cores: availableParallelism(), node: process.version };
  const tables = [
    [
      [
        'Work',
        'Timed',
        'Our solver',
        'Our time',
        'With an intercept',
        'Peer',
        'Its time',
        'Its / ours',
        'MB, ours / its',
      ],
      ...results.flatMap(({ comparison }) => (comparison ? [workRow(comparison)] : [])),
    ],
    [
      ['Ratio', 'Measured', 'Value', 'Target', 'Result'],
      ...results.flatMap(({ figures = [] }) => figures.map(targetRow)),
    ],
  ];
  const markdown = [
    `${machine.cores} cores of ${machine.processor}, with Node ${machine.node}.` +
      (scale === 1 ? '' : ` The data is at a scale of ${scale}, for which the targets are not meant.`),
    ...tables.filter((rows) => rows.length > 1).map(markdownTable),
    ...results.flatMap(({ line, needs, failure }) =>
      needs ? `Skipped ${line}, which needs ${needs}.` : failure ? `Failed ${line}: ${failure}` : [],
    ),
  ].join('\n\n');

  const record = { machine, build: buildHash(), runs, scale, results };
  await writeFile(join(directory, 'results.json'), `${JSON.stringify(record)}\n`);
  await writeFile(join(directory, 'results.md'), `${markdown}\n`);
  return markdown;
}
