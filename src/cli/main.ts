#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { codeOf, InputError, messageOf } from '../errors.js';
import { installed } from '../installed.js';
import { dropUnsetVariables, settleVariables } from './environment.js';
import { SuspendedError } from './session.js';
import { addSubcommand, withFlagNames } from './subcommand.js';
import { SUBCOMMANDS } from './subcommands.js';
import { say } from './terminal.js';

/** EX_TEMPFAIL of sysexits.h. */
const TRY_AGAIN = 75;

let running: Command | undefined;

/** Reports the error in one line, and returns the exit status. */
function report(error: unknown): number {
  // Commander has already said what was wrong.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  // Whoever was reading, such as `head`, has seen enough.
  if (codeOf(error) === 'EPIPE') return 0;
  const detail = process.env.THALWEG_DEBUG && error instanceof Error ? error.stack : undefined;
  if (detail) process.stderr.write(`thalweg: ${detail}\n`);
  else say(`thalweg: ${withFlagNames(messageOf(error), running)}`);
  return error instanceof InputError ? 2 : error instanceof SuspendedError ? TRY_AGAIN : 1;
}

const { version } = JSON.parse(readFileSync(installed('../package.json'), 'utf8')) as { version: string };
const program = new Command('thalweg')
  .description('Distributed function minimization on supervised actors over NATS')
  .version(version)
  .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, 'thalweg:')) })
  .hook('preAction', (_, command) => settleVariables((running = command)))
  .exitOverride();
for (const subcommand of SUBCOMMANDS) addSubcommand(program, subcommand);
dropUnsetVariables();

// A failed write reaches whoever awaits it, and progress that nobody reads is no reason to stop.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
// Node forgets that nohup ignored SIGHUP. What is left to see of nohup is that no output goes to a terminal.
if (!process.stdout.isTTY && !process.stderr.isTTY) process.on('SIGHUP', () => undefined);
// With nothing left to do, there is no need to wait while V8 takes its heap apart.
process.on('beforeExit', () => process.exit());
process.on('uncaughtException', (error) => process.exit(report(error)));
void program
  .parseAsync()
  .then(() => 0, report)
  .then((status) => (process.exitCode = status || process.exitCode));
