import { Option, type Command } from 'commander';
import {
  TRANSPORT_SETTING_NAMES,
  TRANSPORT_SOLVERS,
  type TransportSettings,
} from '../jobs/transport/settings.js';
import { transport } from '../jobs/transport/transport.js';
import { COST_NAMES } from '../objectives/transport/pairing.js';
import { addJobFlags, encodingOption, number, type JobFlags } from './flags.js';
import { withJob } from './session.js';
import { printSummary } from './summary.js';
import { addDialectFlags } from './table-flags.js';

export function addTransport(program: Command): void {
  const command = program
    .command('transport')
    .description('solve entropic optimal transport between two clouds of points')
    .argument('<source>', 'a CSV, Parquet or .npy file with a point in each row')
    .argument('<target>')
    .addOption(encodingOption())
    .optionsGroup('Problem:')
    .option('--epsilon <E>', 'default: a twentieth of the mean cost between the centred clouds', number)
    .option('--unbalanced <rho>', 'let mass appear and vanish, at a price of rho · KL', number)
    .addOption(new Option('--cost <cost>', 'default: squared-euclidean, ½‖x − y‖²').choices(COST_NAMES))
    .option('--custom-cost <name>', 'a cost function that a --module exports')
    .option('--cost-matrix <file>', 'the costs themselves, a row for each source point')
    .option('--mass <column>', 'the column of masses (default: all equal)')
    .option('--ignore <columns>', 'columns that are not coordinates', (text) => text.split(','))
    .optionsGroup('Solver:')
    .addOption(new Option('--solver <solver>', 'default: auto').choices(TRANSPORT_SOLVERS))
    .option('--tolerance <T>', 'on the marginal error (default: 1e-8, or 1e-4 in f32)', number)
    .option('--max-iterations <n>', 'default: 10000', number)
    .addOption(new Option('--precision <precision>', 'default: f64').choices(['f64', 'f32']))
    .optionsGroup('Results:')
    .option('--potentials <file>', 'write u and v as CSV')
    .option('--map <file>', 'write where each source point goes')
    .option('--plan <file>', "write the largest entries of each of the plan's rows")
    .option('--top <n>', 'how many (default: 5)', number)
    .option('--divergence', 'also find the Sinkhorn divergence');

  addJobFlags(addDialectFlags(command), false).action(
    (
      source: string,
      target: string,
      flags: JobFlags & TransportSettings & { costMatrix?: string; encoding?: string },
    ) =>
      withJob(flags, async (cluster, run) => {
        const { store, costMatrix, encoding } = flags;
        const settings = Object.fromEntries(TRANSPORT_SETTING_NAMES.map((name) => [name, flags[name]]));
        const { summary } = await transport(cluster, source, target, {
          ...settings,
          store,
          costMatrix,
          encoding,
          ...run,
        });
        await printSummary(summary, undefined, flags.json);
      }),
  );
}
