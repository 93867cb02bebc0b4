import { spanOf } from '../formats/model-layout.js';
import { exportFormat, exportModel, type ExportFormat } from '../models/export.js';
import { openModel } from '../models/model.js';
import { commandOnly } from './flags.js';
import type { Subcommand } from './subcommand.js';
import { grouped, print, say } from './terminal.js';

const MOST_QUIET_ZEROS = 1 << 24;

const FLAGS = commandOnly({
  format: { kind: exportFormat, flag: '<format>', help: 'of the text', default: 'json' as const },
});

export const exportCommand: Subcommand = {
  name: 'export',
  help: "print a model's weights",
  arguments: { '<model>': '' },
  options: FLAGS,
  async run({ format = FLAGS.format.default }: { format?: ExportFormat }, model: string) {
    const { input, index } = await openModel(model);
    await input.close();
    const [span, { features }] = [spanOf(index.header), index.header];
    if (span - features > MOST_QUIET_ZEROS)
      say(
        `warning: the export has a line for each of ${grouped(span)} indices, of which ${grouped(features)} are in use; inspect --json --top N lists only those`,
      );
    for await (const text of exportModel(model, format)) await print(text);
  },
};
