/** Flags that several commands share. Their values are checked by the library. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ConnectOptions } from '../cluster/connect.js';
import type { HostSettings } from '../cluster/start-host.js';
import type { ServerOptions } from '../runtime/nats/options.js';
import { withVariable } from './environment.js';
import { addWatchFlags, type WatchFlags } from './watching.js';

export function number(text: string): number {
  if (text.trim() === '' || Number.isNaN(Number(text))) throw new InvalidArgumentError('It is not a number.');
  return Number(text);
}

/** The library names a bad option as TypeScript spells it. This names the flag that the user typed. */
export const withFlagNames = (message: string, command: Command | undefined) =>
  message.replace(/^\w+(?= must be )/, (name) => {
    const option = command?.options.find((each) => each.attributeName() === name);
    return option?.long ?? option?.short ?? name;
  });

export const list = (item: string, items: string[] = []) => [...items, item];

export const encodingOption = () =>
  new Option('--encoding <name>', 'of text that is not UTF-8, such as windows-1250 (default: detected)');

export interface ServerFlags {
  server?: string[];
  token?: string;
  credentials?: string;
  tls?: boolean;
  tlsCa?: string;
  tlsCert?: string;
  tlsKey?: string;
}

export function addServerFlags(command: Command, required: boolean): Command {
  const server = new Option(
    '--server <url>',
    'a running NATS cluster; repeat it, or use commas, for several',
  );
  command.optionsGroup('Cluster:');
  for (const option of [
    server.argParser(list).makeOptionMandatory(required),
    new Option('--token <token>', "the server's token"),
    new Option('--credentials <file>', 'a NATS credentials file'),
    new Option('--tls', 'insist on TLS'),
    new Option('--tls-ca <file>', 'the certificate authority to trust'),
    new Option('--tls-cert <file>', 'a client certificate'),
    new Option('--tls-key <file>', 'its key'),
  ])
    command.addOption(withVariable(option));
  return command;
}

export function serverOptions(flags: ServerFlags): Partial<ServerOptions> {
  const { server, token, credentials, tlsCa: ca, tlsCert: cert, tlsKey: key } = flags;
  return { server, token, credentials, tls: (ca ?? cert ?? key) ? { ca, cert, key } : flags.tls };
}

export interface HostFlags {
  threads?: number;
  memory?: string;
  functionMemory?: string;
  module?: string[];
}

export const hostOptions = () => [
  new Option('--threads <n>', 'threads on each host (default: every core)').argParser(number),
  new Option('--memory <size>', 'memory for values on each host, such as 4G; the rest spills to disk'),
  new Option('--module <file>', 'load a module whose exports jobs may call; repeatable').argParser(list),
  new Option(
    '--function-memory <size>',
    "memory for those functions on each of a worker's threads (default: up to 1G)",
  ),
];

export const hostSettings = ({ threads, memory, functionMemory, module }: HostFlags): HostSettings => ({
  threads,
  memory,
  functionMemory,
  modules: module,
});

export interface RunFlags extends ServerFlags, HostFlags {
  workers?: number;
  workerTimeout?: number;
  grid?: string;
  events?: string;
  quiet?: boolean;
}

export const addRunFlags = (command: Command) =>
  hostOptions()
    .reduce((so, option) => so.addOption(option), command.optionsGroup('Run:'))
    .option('--workers <n>', 'start a private NATS server and this many worker processes', number)
    .addOption(
      withVariable(
        new Option(
          '--worker-timeout <seconds>',
          'how long a silent worker keeps its place (default: 15, or adapted)',
        ).argParser(number),
      ),
    )
    .option('--grid <PxQ>', "example × feature partitions (default: from the data's shape)")
    .option('--events <file>', 'append a JSON line for each thing that happens')
    .option('--quiet', 'show no progress');

export interface JobFlags extends RunFlags, WatchFlags {
  output?: string;
  name?: string;
  store?: string;
  resume?: boolean;
  checkpointEvery?: number;
  speculation?: boolean;
  json?: boolean;
}

/** For commands that run the minimizer. */
export function addJobFlags(command: Command, storeRequired: boolean): Command {
  const store = new Option(
    '--store <store>',
    'where checkpoints go: a directory, jetstream or jetstream:NAME',
  );
  addRunFlags(command)
    .addOption(store.makeOptionMandatory(storeRequired))
    .option(
      '--resume',
      'start the job, or continue it from --store; on a signal, checkpoint and exit with 75',
    )
    .option('--name <name>', 'what status calls the job (default: its command and data)')
    .option('--checkpoint-every <n>', 'iterations between checkpoints (default: by their cost)', number)
    .option('--no-speculation', 'wait for a slow worker rather than give its work to others')
    .option('--json', 'print the summary as one JSON object');
  return addServerFlags(addWatchFlags(command), false);
}

export const connectOptions = (flags: RunFlags): ConnectOptions => ({
  ...serverOptions(flags),
  workers: flags.workers,
  workerTimeout: flags.workerTimeout,
  ...hostSettings(flags),
});
