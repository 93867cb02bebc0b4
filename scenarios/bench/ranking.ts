/** Recommenders on real check-ins. Neither Debian nor npm has a peer, so they race the last release that had only BPR. */
import { join } from 'node:path';
import { megabytes } from '../scenario.js';
import { unpacked } from './data.js';
import { measure } from './programs.js';
import { race, type Entrant, type Standing } from './race.js';
import { release, RELEASE } from './release.js';
import { figure, seconds, type Line } from './results.js';
import { runJob, thalweg } from './thalweg.js';

export const gowalla: Line = async (space) => {
  const [pairs, held] = [
    await unpacked(space, 'gowalla.train.csv'),
    await unpacked(space, 'gowalla.test.csv'),
  ];
  const entries = [
    { name: 'ALS', command: thalweg(), loss: 'als' },
    { name: 'BPR', command: thalweg(), loss: 'bpr' },
    { name: `release ${RELEASE}`, command: await release(space), loss: 'bpr' },
  ].map((entry, k) => ({ ...entry, model: join(space.scratch, `gowalla-${k}.model`), precision: NaN }));

  const training = ({ name, command, loss, model }: (typeof entries)[0]): Entrant => ({
    name,
    async run() {
      const { summary, timing } = await runJob(space, [
        ...command,
        'train',
        pairs,
        '--loss',
        loss,
        '-o',
        model,
      ]);
      return { ...timing, method: summary.solver };
    },
  });
  const evaluating = (entry: (typeof entries)[0]): Entrant => ({
    name: entry.name,
    async run() {
      const { printed, ...timing } = await measure(space, [
        ...entry.command,
        'evaluate',
        entry.model,
        held,
        '--json',
      ]);
      entry.precision = (JSON.parse(printed) as { precisionAt10: number }).precisionAt10;
      return { ...timing, workSeconds: timing.seconds, method: 'evaluate' };
    },
  });
  const [als, bpr, old] = await race(space, entries.map(training));
  const [ours, , theirs] = await race(space, entries.map(evaluating));

  const times = (...standings: Standing[]) => standings.map((each) => each.seconds);
  const precisions = entries.map(({ precision }) => precision);
  const digits = (value: number) => value.toFixed(4);
  return {
    comparison: {
      title: `Gowalla, ALS, to a precision at 10 of ${precisions[0].toFixed(3)}`,
      timed: 'whole',
      ours: als,
    },
    figures: [
      figure(`Gowalla: training with BPR in ${old.name} / with ALS`, times(old, als), seconds, {
        atLeast: 15,
      }),
      figure('Gowalla: the memory of ALS / its limit', [als.peakBytes, 400e6], megabytes, { atMost: 1 }),
      figure(`Gowalla: evaluating in ${old.name} / now, for ALS`, times(theirs, ours), seconds, {
        atLeast: 3,
      }),
      figure(`Gowalla, BPR: the time of ${old.name} / now`, times(old, bpr), seconds, { atLeast: 4 }),
      figure(`Gowalla, BPR: the memory of ${old.name} / now`, [old.peakBytes, bpr.peakBytes], megabytes, {
        atLeast: 3,
      }),
      figure(`Gowalla, BPR: the precision at 10 now / in ${old.name}`, precisions.slice(1), digits, {
        atLeast: 0.99,
      }),
    ],
  };
};
