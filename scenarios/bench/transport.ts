/** Transport beside POT. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeClouds } from '../clouds.js';
import { claim } from '../scenario.js';
import { execute, measure, python, pythonVersionOf, type Timing } from './programs.js';
import { byIterations, GAP, race, type Curve, type Entrant, type Outcome } from './race.js';
import { speedUp, type Line } from './results.js';
import { buildHash, runJob, thalweg, traceJob } from './thalweg.js';
import { hashOf } from './workspace.js';

type Verdict = Pick<Outcome, 'gap' | 'objective'>;

export const transport =
  (epsilon: number, precision: 'f32' | 'f64'): Line =>
  async (space) => {
    const version = await pythonVersionOf(space, 'ot', 'python3-pot');
    const points = space.scaled(10_000);
    const clouds = writeClouds(space.scratch, points);
    const potentials = join(space.scratch, 'potentials.csv');
    const script = (command: string, ...args: (string | number)[]) =>
      python('transport.py', command, ...clouds, epsilon, ...args);
    const remember = (who: string, key: string, trace: () => Promise<Curve>) =>
      space.remember(`transport-${points}-${epsilon}-${precision}/${who}`, key, trace);

    const verdicts = new Map<string, Verdict>();
    async function judged(timing: Timing): Promise<Outcome> {
      const hash = hashOf(await readFile(potentials));
      const verdict =
        verdicts.get(hash) ??
        (JSON.parse((await execute(space, script('judge', potentials))).printed) as Verdict);
      verdicts.set(hash, verdict);
      return { ...timing, ...verdict };
    }

    const command = (...flags: (string | number)[]) =>
      thalweg(
        'transport',
        ...clouds,
        '--epsilon',
        epsilon,
        '--precision',
        precision,
        '--potentials',
        potentials,
        ...flags,
      );
    const solve = async (...flags: (string | number)[]) =>
      judged((await runJob(space, command(...flags))).timing);
    const curve = await remember('thalweg', buildHash(), async () => {
      const { iterations } = await traceJob(space, command('--tolerance', GAP));
      return iterations.map(({ seconds, gradientNorm }) => [seconds, gradientNorm]);
    });
    // Our tolerance is on the marginal error itself, and so stops at the first iteration that is within it.
    const us: Entrant = {
      name: 'Thalweg',
      settings: [GAP, 9e-5, 7e-5, 5e-5],
      describe: (tolerance) => `--tolerance ${tolerance.toExponential()}`,
      curve,
      run: (tolerance) => solve('--tolerance', tolerance),
    };

    const trace = await remember('pot', version, async () => {
      return JSON.parse((await execute(space, script('trace', precision, GAP))).printed) as Curve;
    });
    const pot: Entrant = {
      name: 'POT sinkhorn',
      ...byIterations(trace),
      async run(iterations) {
        const { printed, ...timing } = await measure(
          space,
          script('solve', precision, iterations, potentials),
        );
        return judged({ ...timing, solveSeconds: Number(printed) });
      },
    };

    const [[ours], peers] = await race(space, [[us], [pot]]);
    const costs = [ours.objective, peers[0].objective];
    claim(Math.abs(costs[0] / costs[1] - 1) <= GAP, `the regularised costs agree (${costs.join(' and ')})`);
    const title = `Transport, ε = ${epsilon}, ${precision}`;
    const comparison = { title, gapName: 'marginal error', ours, usual: await solve(), peers };
    return { comparison, figures: [speedUp(comparison, 2)], details: { iterations: curve.length - 1 } };
  };
