import { GRID_OPTION } from '../data/grid.js';
import { RESUME_OPTIONS, resumeTo, type ResumeOptions } from '../jobs/resume.js';
import { STORE_OPTIONS } from '../jobs/run-options.js';
import { commandOnly, JOB_FLAGS, type JobFlags } from './flags.js';
import { withJob } from './session.js';
import type { Subcommand } from './subcommand.js';
import { printSummary } from './summary.js';
import { say } from './terminal.js';

export const resumeCommand: Subcommand = {
  name: 'resume',
  help: 'finish a job whose driver was killed or interrupted',
  options: {
    ...JOB_FLAGS,
    ...commandOnly({
      store: { ...STORE_OPTIONS.store, help: "the job's store", defaultWords: undefined, isRequired: true },
      grid: { ...GRID_OPTION, help: 'changes nothing, as a job keeps its grid', defaultWords: undefined },
    }),
    ...RESUME_OPTIONS,
  },
  run: (flags: JobFlags & ResumeOptions & { store: string; grid?: string }) =>
    withJob(flags, async (cluster, run) => {
      const { store, output } = flags;
      const { model, summary } = await resumeTo(cluster, store, { ...run, output }, output ?? null);
      if (flags.grid !== undefined && flags.grid !== summary.grid)
        say(`note: a job keeps its grid, here ${summary.grid}`);
      await printSummary(summary, model?.path, flags.json);
    }),
};
