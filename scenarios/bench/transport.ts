/** Transport between the colours of two photographs, beside POT. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { claim } from '../scenario.js';
import { execute, measure, python, pythonVersionOf, type Timing } from './programs.js';
import { GAP, race } from './race.js';
import type { Line } from './results.js';
import { runJob, thalweg } from './thalweg.js';
import { hashOf } from './workspace.js';

const EPSILON = 0.001;

export const colours: Line = async (space) => {
  const version = await pythonVersionOf(space, 'ot', 'python3-pot');
  await pythonVersionOf(space, 'sklearn', 'python3-sklearn');
  await pythonVersionOf(space, 'PIL', 'python3-pil');
  const points = space.scaled(5000);
  const [source, target, potentials] = ['source.npy', 'target.npy', 'potentials.csv'].map((name) =>
    join(space.scratch, name),
  );
  const script = (command: string, ...args: (string | number)[]) =>
    python('transport.py', command, source, target, ...args);
  await execute(space, script('photographs', points));

  const verdicts = new Map<string, { gap: number; objective: number }>();
  async function judged(timing: Timing, method: string) {
    const hash = hashOf(await readFile(potentials));
    const judge = async () => (await execute(space, script('judge', EPSILON, potentials))).printed;
    const verdict = verdicts.get(hash) ?? (JSON.parse(await judge()) as { gap: number; objective: number });
    verdicts.set(hash, verdict);
    return { ...timing, method, gap: verdict.gap };
  }
  const { iterations, underflows } = await space.remember(
    `colours-${points}/pot-iterations`,
    version,
    async () => {
      const { printed } = await execute(space, script('count', EPSILON, GAP));
      return JSON.parse(printed) as { iterations: number; underflows: boolean };
    },
  );
  const [ours, peer] = await race(space, [
    {
      name: 'Thalweg',
      async run() {
        const command = thalweg(
          'transport',
          source,
          target,
          '--epsilon',
          EPSILON,
          '--potentials',
          potentials,
        );
        const { summary, timing } = await runJob(space, command);
        return judged(timing, summary.solver);
      },
    },
    {
      name: 'POT',
      fallsShort: underflows,
      async run() {
        const { seconds, peakBytes } = await measure(space, script('solve', EPSILON, iterations, potentials));
        return judged({ seconds, workSeconds: seconds, peakBytes }, `sinkhorn, ${iterations} iterations`);
      },
    },
  ]);
  const costs = [...verdicts.values()].map(({ objective }) => objective);
  claim(
    Math.max(...costs) / Math.min(...costs) - 1 <=
      Math.max(GAP, ...[...verdicts.values()].map(({ gap }) => gap)),
    `the regularised costs agree (${costs.join(', ')})`,
  );
  return { comparison: { title: `Colours, transport at ε = ${EPSILON}`, timed: 'whole', ours, peer } };
};
