import type { Command } from 'commander';
import type { Listener } from '../events.js';
import type { RowOptions } from '../formats/options.js';
import { evaluate, type Metrics } from '../jobs/evaluate.js';
import type { Figures } from '../models/figures.js';
import { addRunFlags, addServerFlags, encodingOption, number, type RunFlags } from './flags.js';
import { withCluster } from './session.js';
import { addRowFlags, LABELS_FLAG, rowOptions } from './table-flags.js';
import { print, table } from './terminal.js';

const shown = (value: number) => (Number.isInteger(value) ? value : value.toPrecision(6));

function asText({ confusion, weighted, ...figures }: Metrics): string {
  const rows = Object.entries(figures).map(([name, value]) => {
    const other = weighted?.[name as keyof Figures];
    return [name, shown(value), typeof other === 'number' ? `weighted ${shown(other)}` : ''];
  });
  if (!confusion) return table(rows);
  const { classes, counts } = confusion;
  return `${table(rows)}\n${table([['actual \\ predicted', ...classes], ...counts.map((row, k) => [classes[k], ...row])])}`;
}

export function addEvaluate(program: Command): void {
  const command = program
    .command('evaluate')
    .description('measure a model on labelled data')
    .argument('<model>')
    .argument('<data...>')
    .option('--top <k,...>', 'lengths of list to measure a ranking model at, besides 10', (text) =>
      text.split(',').map(number),
    )
    .option('--json', 'print one JSON object')
    .addOption(encodingOption());

  addServerFlags(addRunFlags(addRowFlags(command).option(...LABELS_FLAG)), false).action(
    (
      model: string,
      data: string[],
      flags: RunFlags & RowOptions & { json?: boolean; labels?: string; encoding?: string; top?: number[] },
    ) =>
      withCluster(flags, async (cluster, signal) => {
        const warnings: string[] = [];
        const onEvent: Listener = (event) => {
          if (event.event === 'notice' && event.isWarning) warnings.push(event.message);
          cluster.parts.emit(event);
        };
        const metrics = await evaluate(cluster, model, data, {
          ...rowOptions(flags),
          labels: flags.labels,
          top: flags.top,
          grid: flags.grid,
          encoding: flags.encoding,
          signal,
          onEvent,
        });
        await print(
          flags.json
            ? `${JSON.stringify({ ...metrics, ...(warnings.length > 0 && { warnings }) })}\n`
            : asText(metrics),
        );
      }),
  );
}
