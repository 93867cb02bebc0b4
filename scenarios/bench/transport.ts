/** Transport beside POT, and at sizes that POT's matrix does not fit, beside an earlier release. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { TransportSummary } from '../../src/index.js';
import type { Precision } from '../../src/kernels/kernels.js';
import { claim } from '../scenario.js';
import { execute, measure, python, pythonVersionOf, type Timing } from './programs.js';
import { GAP, race, type Entrant } from './race.js';
import { release, RELEASE } from './release.js';
import { figure, seconds, type Line } from './results.js';
import { runJob, thalweg } from './thalweg.js';
import { hashOf, type Workspace } from './workspace.js';

interface Workload {
  title: string;
  /** As transport.py names them. */
  clouds: 'pixels' | 'distinct' | 'balls';
  points: number;
  epsilon: number;
  precision: Precision;
}

const PIXELS = 427 * 640;

async function prepare(space: Workspace, { clouds, points, epsilon, precision }: Workload) {
  await pythonVersionOf(space, 'sklearn', 'python3-sklearn');
  await pythonVersionOf(space, 'PIL', 'python3-pil');
  const [source, target, potentials] = ['source.npy', 'target.npy', 'potentials.csv'].map((name) =>
    join(space.scratch, name),
  );
  const script = (command: string, ...args: (string | number)[]) =>
    python('transport.py', command, source, target, ...args);
  await execute(space, script(clouds, Math.min(space.scaled(points), PIXELS)));

  const verdicts = new Map<string, { gap: number; objective: number }>();
  async function judged(timing: Timing, method: string) {
    const hash = hashOf(await readFile(potentials));
    const judge = async () => (await execute(space, script('judge', epsilon, potentials))).printed;
    const verdict = verdicts.get(hash) ?? (JSON.parse(await judge()) as { gap: number; objective: number });
    verdicts.set(hash, verdict);
    return { ...timing, method, gap: verdict.gap };
  }
  const solve = (command: string[], ...flags: string[]) =>
    runJob<TransportSummary>(space, [
      ...command,
      'transport',
      source,
      target,
      '--epsilon',
      `${epsilon}`,
      '--precision',
      precision,
      ...flags,
    ]);
  const entrant = (name: string, command: string[]): Entrant => ({
    name,
    async run() {
      const { summary, timing } = await solve(command, '--potentials', potentials);
      return judged(timing, summary.solver);
    },
  });
  function claimSameCosts(): void {
    const costs = [...verdicts.values()].map(({ objective }) => objective);
    const tolerance = Math.max(GAP, ...[...verdicts.values()].map(({ gap }) => gap));
    claim(
      Math.max(...costs) / Math.min(...costs) - 1 <= tolerance,
      `the regularised costs agree (${costs.join(', ')})`,
    );
  }
  return { script, potentials, judged, solve, entrant, claimSameCosts };
}

const againstPot =
  (work: Workload, atLeast?: number): Line =>
  async (space) => {
    const { title, clouds, points, epsilon, precision } = work;
    const version = await pythonVersionOf(space, 'ot', 'python3-pot');
    const { script, potentials, judged, entrant, claimSameCosts } = await prepare(space, work);
    const { iterations, underflows } = await space.remember(
      `${clouds}-${space.scaled(points)}/pot-iterations`,
      version,
      async () => {
        const { printed } = await execute(space, script('count', epsilon, GAP));
        return JSON.parse(printed) as { iterations: number; underflows: boolean };
      },
    );
    const [ours, peer] = await race(space, [
      entrant('Thalweg', thalweg()),
      {
        name: 'POT',
        // The iterations were counted in f64, and f32 may end a hair outside the gap.
        fallsShort: underflows || precision === 'f32',
        async run() {
          const { seconds, peakBytes } = await measure(
            space,
            script('solve', epsilon, iterations, potentials, precision),
          );
          return judged({ seconds, workSeconds: seconds, peakBytes }, `sinkhorn, ${iterations} iterations`);
        },
      },
    ]);
    claimSameCosts();
    const figures = atLeast
      ? [figure(`${title}: POT's time / ours`, [peer.seconds, ours.seconds], seconds, { atLeast })]
      : [];
    return { comparison: { title, timed: 'whole', ours, peer }, figures };
  };

const COLOURS = { clouds: 'pixels', epsilon: 0.001, precision: 'f32' } as const;

export const colours = againstPot({
  ...COLOURS,
  title: 'Colours, 5,000 a side, f64',
  points: 5000,
  precision: 'f64',
});

export const balls = (precision: Precision) =>
  againstPot(
    {
      title: `Balls, 10,000 a side, ${precision}`,
      clouds: 'balls',
      points: 10_000,
      epsilon: 0.01,
      precision,
    },
    2,
  );

export const distinctColours: Line = async (space) => {
  const title = 'Colours, 40,000 distinct a side, f32';
  const { entrant, claimSameCosts } = await prepare(space, {
    ...COLOURS,
    title,
    clouds: 'distinct',
    points: 40_000,
  });
  const earlier = { ...entrant(`Release ${RELEASE}`, await release(space)), fallsShort: true };
  const [ours, peer] = await race(space, [entrant('Thalweg', thalweg()), earlier]);
  claimSameCosts();
  return {
    comparison: { title, timed: 'whole', ours, peer },
    figures: [
      figure(`${title}: the time of release ${RELEASE} / now`, [peer.seconds, ours.seconds], seconds, {
        atLeast: 8,
      }),
    ],
  };
};

/** Too many pairs for the judge, so the marginal error is the job's own. */
export const photographs: Line = async (space) => {
  const title = 'Colours, the whole photographs and the map, f32';
  const { solve } = await prepare(space, { ...COLOURS, title, points: PIXELS });
  const run = async () => {
    const { summary, timing } = await solve(thalweg(), '--map', join(space.scratch, 'map.csv'));
    return { ...timing, method: summary.solver, gap: summary.marginalError };
  };
  const [ours] = await race(space, [{ name: 'Thalweg', run }]);
  return {
    comparison: { title, timed: 'whole', ours },
    figures: [figure(`${title}: our time / a minute`, [ours.seconds, 60], seconds, { atMost: 1 })],
  };
};
