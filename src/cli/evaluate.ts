import type { Command } from 'commander';
import type { RowOptions } from '../formats/tables/options.js';
import { evaluate } from '../jobs/evaluate.js';
import { addRunFlags, addServerFlags, encodingOption, type RunFlags } from './flags.js';
import { withCluster } from './session.js';
import { addRowFlags, rowOptions } from './table-flags.js';
import { print, table } from './terminal.js';

export function addEvaluate(program: Command): void {
  const command = program
    .command('evaluate')
    .description('measure a model on labelled data')
    .argument('<model>')
    .argument('<data...>')
    .option('--json', 'print one JSON object')
    .addOption(encodingOption());

  addServerFlags(addRunFlags(addRowFlags(command)), false).action(
    (model: string, data: string[], flags: RunFlags & RowOptions & { json?: boolean; encoding?: string }) =>
      withCluster(flags, async (cluster, signal) => {
        const metrics = await evaluate(cluster, model, data, {
          ...rowOptions(flags),
          grid: flags.grid,
          encoding: flags.encoding,
          signal,
        });
        const shown = (value: number) => (Number.isInteger(value) ? value : value.toPrecision(6));
        const rows = Object.entries(metrics).map(([name, value]: [string, number]) => [name, shown(value)]);
        await print(flags.json ? `${JSON.stringify(metrics)}\n` : table(rows));
      }),
  );
}
