#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { codeOf, InputError, messageOf } from '../errors.js';
import { installed } from '../installed.js';
import { addEvaluate } from './evaluate.js';
import { addExport } from './export.js';
import { withFlagNames } from './flags.js';
import { addInspect } from './inspect.js';
import { addPredict } from './predict.js';
import { addRecommend } from './recommend.js';
import { addResume } from './resume.js';
import { addStatus } from './status.js';
import { printable } from './terminal.js';
import { addTrain } from './train.js';
import { addTransport } from './transport.js';
import { addTune } from './tune.js';
import { addWorker } from './worker.js';

let running: Command | undefined;

/** Reports the error in one line, and returns the exit status. */
function report(error: unknown): number {
  // Commander has already said what was wrong.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  // Whoever was reading, such as `head`, has seen enough.
  if (codeOf(error) === 'EPIPE') return 0;
  const detail = process.env.THALWEG_DEBUG && error instanceof Error ? error.stack : undefined;
  process.stderr.write(`thalweg: ${detail ?? printable(withFlagNames(messageOf(error), running))}\n`);
  return error instanceof InputError ? 2 : 1;
}

const { version } = JSON.parse(readFileSync(installed('../package.json'), 'utf8')) as { version: string };
const program = new Command('thalweg')
  .description('Distributed function minimization on supervised actors over NATS')
  .version(version)
  .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, 'thalweg:')) })
  .hook('preAction', (_, command) => void (running = command))
  .exitOverride();
for (const add of [
  addTrain,
  addTune,
  addPredict,
  addEvaluate,
  addRecommend,
  addInspect,
  addExport,
  addTransport,
  addResume,
  addWorker,
  addStatus,
])
  add(program);

// A failed write reaches whoever awaits it, and progress that nobody reads is no reason to stop.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
// With nothing left to do, there is no need to wait while V8 takes its heap apart.
process.on('beforeExit', () => process.exit());
process.on('uncaughtException', (error) => process.exit(report(error)));
void program
  .parseAsync()
  .then(() => 0, report)
  .then((status) => (process.exitCode = status));
