/** A recommender on real check-ins. Neither Debian nor npm has a peer for it. */
import { join } from 'node:path';
import { unpacked } from './data.js';
import { execute } from './programs.js';
import { race } from './race.js';
import type { Line } from './results.js';
import { runJob, thalweg } from './thalweg.js';

export const gowalla: Line = async (space) => {
  const [pairs, held] = [
    await unpacked(space, 'gowalla.train.csv'),
    await unpacked(space, 'gowalla.test.csv'),
  ];
  const model = join(space.scratch, 'gowalla.model');
  const run = async () => {
    const { summary, timing } = await runJob(space, thalweg('train', pairs, '--loss', 'bpr', '-o', model));
    return { ...timing, method: summary.solver };
  };
  const [ours] = await race(space, [{ name: 'Thalweg', run }]);
  const { printed } = await execute(space, thalweg('evaluate', model, held, '--json', '--quiet'));
  const { precisionAt10 } = JSON.parse(printed) as { precisionAt10: number };
  const title = `Gowalla, BPR, to a precision at 10 of ${precisionAt10.toFixed(3)}`;
  return { comparison: { title, timed: 'whole', ours } };
};
