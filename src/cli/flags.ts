/** Flags that several commands share. */
import { CONNECT_OPTIONS, type ConnectOptions } from '../cluster/connect.js';
import { optionsIn } from '../options/check.js';
import { allWith, type OptionTable, type ValuesOf } from '../options/declaration.js';
import { boolean, path } from '../options/kinds.js';
import { SERVER_OPTIONS } from '../runtime/nats/options.js';
import { WATCH_FLAGS } from './watching.js';

export const commandOnly = <Table extends OptionTable>(table: Table) =>
  allWith({ isCommandOnly: true }, table);

export const JSON_FLAG = commandOnly({
  json: { kind: boolean, flag: '--json', help: 'print one JSON object' },
});

export const TLS_FLAGS = allWith(
  { isCommandOnly: true, group: 'Cluster', hasVariable: true },
  {
    tlsCa: { kind: path, flag: '<file>', help: 'the certificate authority to trust' },
    tlsCert: { kind: path, flag: '<file>', help: 'a client certificate' },
    tlsKey: { kind: path, flag: '<file>', help: 'its key' },
  },
);

export const SERVER_FLAGS = { ...SERVER_OPTIONS, ...TLS_FLAGS };
export type ServerFlags = ValuesOf<typeof SERVER_FLAGS>;

/** For commands that are about a running cluster. */
export const REQUIRED_SERVER_FLAGS = {
  ...SERVER_FLAGS,
  server: { ...SERVER_FLAGS.server, isRequired: true },
};

export const PROGRESS_FLAGS = allWith(
  { isCommandOnly: true, group: 'Run' },
  {
    events: { kind: path, flag: '<file>', help: 'append a JSON line for each thing that happens' },
    quiet: { kind: boolean, flag: '--quiet', help: 'show no progress' },
  },
);

/** For commands that run a job. */
export const RUN_FLAGS = { ...CONNECT_OPTIONS, ...TLS_FLAGS, ...PROGRESS_FLAGS };
export type RunFlags = ValuesOf<typeof RUN_FLAGS>;

/** For those whose job runs the minimizer. */
export const JOB_FLAGS = {
  ...RUN_FLAGS,
  ...WATCH_FLAGS,
  json: { ...JSON_FLAG.json, help: 'print the summary as one JSON object', group: 'Run' as const },
};
export type JobFlags = ValuesOf<typeof JOB_FLAGS>;

export const tlsOf = ({ tls, tlsCa: ca, tlsCert: cert, tlsKey: key }: ServerFlags) =>
  (ca ?? cert ?? key) ? { ca, cert, key } : tls;

export const connectOptions = (flags: RunFlags): ConnectOptions => ({
  ...optionsIn(flags, CONNECT_OPTIONS),
  tls: tlsOf(flags),
});
