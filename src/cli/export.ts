import { Option, type Command } from 'commander';
import { spanOf } from '../formats/model-layout.js';
import { EXPORT_FORMATS, exportModel, type ExportFormat } from '../models/export.js';
import { openModel } from '../models/model.js';
import { grouped, print, say } from './terminal.js';

const MOST_QUIET_ZEROS = 1 << 24;

export function addExport(program: Command): void {
  program
    .command('export')
    .description("print a model's weights")
    .argument('<model>')
    .addOption(new Option('--format <format>').choices(EXPORT_FORMATS).default('json'))
    .action(async (model: string, { format }: { format: ExportFormat }) => {
      const { input, index } = await openModel(model);
      await input.close();
      const [span, { features }] = [spanOf(index.header), index.header];
      if (span - features > MOST_QUIET_ZEROS)
        say(
          `warning: the export has a line for each of ${grouped(span)} indices, of which ${grouped(features)} are in use; inspect --json --top N lists only those`,
        );
      for await (const text of exportModel(model, format)) await print(text);
    });
}
