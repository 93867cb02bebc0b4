import { Option, type Command } from 'commander';
import { EXPORT_FORMATS, exportModel, type ExportFormat } from '../models/export.js';
import { print } from './terminal.js';

export function addExport(program: Command): void {
  program
    .command('export')
    .description("print a model's weights")
    .argument('<model>')
    .addOption(new Option('--format <format>').choices(EXPORT_FORMATS).default('json'))
    .action(async (model: string, { format }: { format: ExportFormat }) => {
      for await (const text of exportModel(model, format)) await print(text);
    });
}
