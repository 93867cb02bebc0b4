import type { Command } from 'commander';
import { resumeTo } from '../jobs/resume.js';
import { addJobFlags, type JobFlags } from './flags.js';
import { withJob } from './session.js';
import { printSummary } from './summary.js';
import { say } from './terminal.js';

export function addResume(program: Command): void {
  const command = program
    .command('resume')
    .description('finish a job whose driver was killed or interrupted')
    .option('-o, --output <model>', 'where to save the model (default: where the job would have)');

  addJobFlags(command, true).action((flags: JobFlags & { store: string }) =>
    withJob(flags, async (cluster, run) => {
      const { store, output } = flags;
      const { model, summary } = await resumeTo(cluster, store, { ...run, output }, output ?? null);
      if (flags.grid !== undefined && flags.grid !== summary.grid)
        say(`note: a job keeps its grid, here ${summary.grid}`);
      await printSummary(summary, model?.path, flags.json);
    }),
  );
}
