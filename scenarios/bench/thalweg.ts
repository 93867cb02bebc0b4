/** Our side: the command that the package installs. */
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Summary, ThalwegEvent, TrainSummary } from '../../src/index.js';
import { measure } from './programs.js';
import { hashOf, inRepository, type Workspace } from './workspace.js';

const { bin } = JSON.parse(readFileSync(inRepository('package.json'), 'utf8')) as {
  bin: { thalweg: string };
};
const COMMAND = inRepository(bin.thalweg);

export const thalweg = (...args: (string | number)[]) => [process.execPath, COMMAND, ...args.map(String)];

/** Changes with the command's bundles and its kernels. */
export const buildHash = () =>
  hashOf(
    [dirname(COMMAND), inRepository('dist/native')]
      .flatMap((folder) => readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile()))
      .map((entry) => hashOf(readFileSync(join(entry.parentPath, entry.name))))
      .join(),
  );

export async function runJob<Kind extends Summary = TrainSummary>(space: Workspace, command: string[]) {
  const { printed, seconds, peakBytes } = await measure(space, [...command, '--json', '--quiet']);
  const summary = JSON.parse(printed) as Kind;
  return { summary, timing: { seconds, workSeconds: summary.seconds.solve, peakBytes } };
}

export type Iteration = ThalwegEvent & { event: 'iteration' };

/** The same, with an event for the start and for each iteration. */
export async function traceJob<Kind extends Summary = TrainSummary>(space: Workspace, command: string[]) {
  const log = join(space.scratch, 'events.jsonl');
  rmSync(log, { force: true });
  const job = await runJob<Kind>(space, [...command, '--events', log]);
  const lines = readFileSync(log, 'utf8').trimEnd().split('\n');
  const events = lines.map((line) => JSON.parse(line) as ThalwegEvent);
  return { ...job, iterations: events.filter((each): each is Iteration => each.event === 'iteration') };
}
