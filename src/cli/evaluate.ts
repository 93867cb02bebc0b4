import type { Listener } from '../events.js';
import { evaluate, EVALUATE_OPTIONS, type EvaluateOptions, type Metrics } from '../jobs/evaluate.js';
import type { Figures } from '../models/figures.js';
import { optionsIn } from '../options/check.js';
import { JSON_FLAG, RUN_FLAGS, type RunFlags } from './flags.js';
import { withCluster } from './session.js';
import type { Subcommand } from './subcommand.js';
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

export const evaluateCommand: Subcommand = {
  name: 'evaluate',
  help: 'measure a model on labelled data',
  arguments: { '<model>': '', '<data...>': '' },
  options: { ...RUN_FLAGS, ...EVALUATE_OPTIONS, ...JSON_FLAG },
  run: (flags: RunFlags & EvaluateOptions & { json?: boolean }, model: string, data: string[]) =>
    withCluster(flags, async (cluster, signal) => {
      const warnings: string[] = [];
      const onEvent: Listener = (event) => {
        if (event.event === 'notice' && event.isWarning) warnings.push(event.message);
        cluster.parts.emit(event);
      };
      const options = { ...optionsIn(flags, EVALUATE_OPTIONS), signal, onEvent };
      const metrics = await evaluate(cluster, model, data, options);
      await print(
        flags.json
          ? `${JSON.stringify({ ...metrics, ...(warnings.length > 0 && { warnings }) })}\n`
          : asText(metrics),
      );
    }),
};
