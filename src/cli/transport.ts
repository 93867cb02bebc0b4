import { TRANSPORT_OPTIONS, type TransportOptions } from '../jobs/transport/options.js';
import { transport } from '../jobs/transport/transport.js';
import { optionsIn } from '../options/check.js';
import { JOB_FLAGS, type JobFlags } from './flags.js';
import { withJob } from './session.js';
import type { Subcommand } from './subcommand.js';
import { printSummary } from './summary.js';

export const transportCommand: Subcommand = {
  name: 'transport',
  help: 'solve entropic optimal transport between two clouds of points',
  arguments: { '<source>': 'a CSV, Parquet or .npy file with a point in each row', '<target>': '' },
  options: { ...JOB_FLAGS, ...TRANSPORT_OPTIONS },
  run: (flags: JobFlags & TransportOptions, source: string, target: string) =>
    withJob(flags, async (cluster, run) => {
      const options = { ...optionsIn(flags, TRANSPORT_OPTIONS), ...run };
      const { summary } = await transport(cluster, source, target, options);
      await printSummary(summary, undefined, flags.json);
    }),
};
