/** Against what the machine can do. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { claim } from '../scenario.js';
import { compile, execute } from './programs.js';
import { median } from './race.js';
import { figure, type Line } from './results.js';
import { scattered } from './synthetic.js';
import { thalweg, traceJob } from './thalweg.js';
import { existing } from './workspace.js';

/** These are as in limits.c, which also takes the fastest of its passes. */
const LIMITS = {
  flags:
    '-O3 -march=native -ffp-contract=fast -lm' + (process.arch === 'x64' ? ' -mprefer-vector-width=512' : ''),
  rows: 400_000,
  features: [50_000, 5_000_000],
  passes: 5,
};
/** A start is short and noisy, so it is run this many times as often as other things. */
const STARTS_A_RUN = 7;

/** A pass is a whole iteration of gradient descent with a fixed step, so the update of the weights counts against us. */
export const sparsePass: Line = async (space) => {
  const core = /^Cpus_allowed_list:\s*(\d+)/m.exec(readFileSync(existing('/proc/self/status'), 'utf8'))?.[1];
  const onOneCore = ['taskset', '-c', String(core)];
  const limits = await compile(space, space.given('tools/limits.c'), 'limits', LIMITS.flags);
  const shapes = [];
  for (const features of LIMITS.features) {
    const path = await scattered(space, space.scaled(LIMITS.rows), features);
    shapes.push({ features, path, ours: [] as number[], theirs: [] as number[] });
  }
  const descent = `--precision f32 --no-intercept --threads 1 --solver gd --step 0.1 --tolerance 0`.split(
    ' ',
  );

  for (let round = 0; round < space.runs; round++) {
    const { printed } = await execute(space, [...onOneCore, limits]);
    for (const { features, path, ours, theirs } of shapes) {
      theirs.push(1e6 * Number(new RegExp(`sparse, ${features} features: (\\d+)`).exec(printed)?.[1]));
      const command = thalweg('train', path, ...descent, '--max-iterations', LIMITS.passes);
      const { summary, iterations } = await traceJob(space, [...onOneCore, ...command]);
      claim(
        summary.passes >= 2 * LIMITS.passes,
        'each iteration multiplies by the matrix and by its transpose',
      );
      const times = iterations.slice(1).map(({ seconds }, i) => seconds - iterations[i].seconds);
      ours.push(summary.nonzeros / Math.min(...times));
    }
  }
  return {
    figures: shapes.map(({ features, ours, theirs }) =>
      figure(
        `Sparse pass, ${features.toLocaleString('en')} features: our non-zeros a second / limits.c's`,
        [ours, theirs].map(median),
        (rate) => `${Math.round(rate / 1e6)} million`,
        { atLeast: 0.8 },
      ),
    ),
    details: shapes.map(({ features, ours, theirs }) => ({ features, ours, theirs })),
  };
};

export const startUp: Line = async (space) => {
  const train = thalweg('train', space.given('data/heart_scale'), '-o', join(space.scratch, 'heart.model'));
  const [ours, bare]: number[][] = [[], []];
  for (let round = 0; round < STARTS_A_RUN * space.runs; round++) {
    ours.push((await execute(space, train)).seconds);
    bare.push((await execute(space, [process.execPath, '-e', '0'])).seconds);
  }
  const milliseconds = (seconds: number) => `${Math.round(1000 * seconds)} ms`;
  return {
    figures: [
      figure('Training on heart_scale / `node -e 0`', [ours, bare].map(median), milliseconds, { atMost: 3 }),
    ],
    details: { ours, bare },
  };
};
