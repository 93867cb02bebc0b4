/** Training beside LIBLINEAR and scikit-learn. */
import { claim, megabytes } from '../scenario.js';
import type { Goal } from './objective.js';
import { GAP, race } from './race.js';
import { figure, speedUp, type Line } from './results.js';
import type { Iteration } from './thalweg.js';
import { Training, type Peer } from './training.js';
import type { Workspace } from './workspace.js';

/** How far apart, relatively, the two sides' tight runs may end. */
const AGREEMENT = GAP / 10;

interface Contest {
  title: string;
  data: (space: Workspace) => Promise<string>;
  goal: Goal;
  peer: (space: Workspace) => Promise<(training: Training) => Peer>;
  timesAsFast: number;
  inNoMoreMemory?: boolean;
}

/** A `--tolerance` below this does not stop the traced run short of the gap. */
function toleranceFor(iterations: Iteration[], optimum: number): number {
  const short = iterations.filter(({ objective }) => objective / optimum - 1 > GAP);
  return Math.min(...short.map(({ gradientNorm }) => gradientNorm)) / iterations[0].gradientNorm;
}

export const contest =
  ({ title, data, goal, peer: find, timesAsFast, inNoMoreMemory }: Contest): Line =>
  async (space) => {
    const peerFor = await find(space);
    const training = await Training.of(space, await data(space), goal);
    const peer = peerFor(training);
    const [trace, theirs] = [await training.trace(), await peer.tightest()];
    const tight = { ours: trace.objective, theirs };
    claim(
      Math.abs(tight.ours / theirs - 1) <= AGREEMENT,
      `the tight runs agree (${tight.ours} and ${theirs})`,
    );
    // It is kept, so that the last bits of a new build cannot move the peer's setting.
    const optimum = await training.remember('optimum', theirs, () =>
      Promise.resolve(Math.min(tight.ours, theirs)),
    );

    const [[ours], peers] = await race(space, [
      [await training.entrant([], optimum)],
      await peer.entrants(optimum),
    ]);
    const comparison = {
      title,
      gapName: 'relative gap',
      ours,
      usual: await training.run(optimum, []),
      peers,
    };
    const peaks = [ours.peakBytes, peers[0].peakBytes];
    const memory = figure(`${title}: our memory / the peer's`, peaks, megabytes, { atMost: 1 });
    return {
      comparison,
      figures: [speedUp(comparison, timesAsFast), ...(inNoMoreMemory ? [memory] : [])],
      details: { optimum, tight, toleranceNeeded: toleranceFor(trace.iterations, optimum) },
    };
  };
