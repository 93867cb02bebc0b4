/** Times the command beside its peers, itself and the machine. The method is in docs/performance.md. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { cacheDirectory } from '../../src/runtime/nats/binary.js';
import { claim, type Scenario } from '../scenario.js';
import { LINES } from './lines.js';
import { report, type Result } from './report.js';
import { inRepository, Missing, Workspace } from './workspace.js';

const OPTIONS = {
  list: { type: 'boolean' },
  runs: { type: 'string', default: '3' },
  scale: { type: 'string', default: '1' },
  from: { type: 'string' },
  dir: { type: 'string' },
  out: { type: 'string' },
} as const;

/** A name also stands for the lines that begin with it and a dash, as `imdb` does. */
function linesNamed(names: string[]): string[] {
  const all = Object.keys(LINES);
  const covers = (name: string, line: string) => `${line}-`.startsWith(`${name}-`);
  const unknown = names.find((name) => !all.some((line) => covers(name, line)));
  if (unknown !== undefined)
    throw new Error(`there is no line ${JSON.stringify(unknown)}; --list shows them`);
  return all.filter((line) => names.length === 0 || names.some((name) => covers(name, line)));
}

async function resultOf(space: Workspace, line: string): Promise<Result> {
  console.error(line);
  const startedMs = performance.now();
  const findings = await LINES[line](space).catch((error: unknown) => {
    space.signal.throwIfAborted();
    const message = error instanceof Error ? error.message : String(error);
    console.error(error instanceof Missing ? `  skipped: it needs ${message}` : `  failed: ${message}`);
    return { [error instanceof Missing ? 'needs' : 'failure']: message };
  });
  return { line, ...findings, wallSeconds: (performance.now() - startedMs) / 1000 };
}

export const run: Scenario = async (args) => {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [lines, runs, scale] = [linesNamed(positionals), Number(values.runs), Number(values.scale)];
  if (values.list) return console.log(lines.join('\n'));
  if (!(Number.isInteger(runs) && runs > 0)) throw new Error('--runs takes a whole number above 0');
  if (!(scale > 0 && scale <= 1)) throw new Error('--scale takes a number above 0, and at most 1');
  const directory = resolve(values.dir ?? join(cacheDirectory(), 'bench'));
  const out = resolve(values.out ?? join(directory, 'results'));
  for (const each of [directory, out]) await mkdir(each, { recursive: true });

  const interruption = new AbortController();
  const interrupt = () => interruption.abort(new Error('interrupted'));
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt).on('SIGHUP', interrupt);
  const space = new Workspace(
    directory,
    await mkdtemp(join(directory, 'scratch-')),
    resolve(values.from ?? inRepository('../shared')),
    runs,
    scale,
    interruption.signal,
  );
  const results: Result[] = [];
  try {
    for (const line of lines) results.push(await resultOf(space, line));
  } finally {
    await rm(space.scratch, { recursive: true, force: true, maxRetries: 3 });
    if (results.length > 0) {
      console.log(await report(space, results, out));
      console.error(`results.json and results.md are in ${out}`);
    }
  }
  claim(
    results.every(({ failure }) => failure === undefined),
    'every line that ran gave the right answers',
  );
};
