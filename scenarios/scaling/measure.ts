/** Real iterations of L-BFGS over NATS. The workers are in this process, and take direct links. */
import { connect, startWorker, train } from '../../src/index.js';
import { startNats } from '../rig/nats.js';
import { owning } from '../rig/owner.js';
import { until } from '../rig/processes.js';
import { dataOf } from '../simulation/problems.js';
import { PAIRS } from './cost.js';
import type { Shape } from './traffic.js';

/** After those that fill the history. */
const MEASURED_ITERATIONS = 7;

export interface Measured {
  messages: number;
  bytes: number;
}

/** A regression, or with several scores a softmax. Indices are uniform, as the model takes them to be. */
export function problemOf(shape: Shape) {
  const { scores, grid } = shape;
  const label = (score: number) => (scores === 1 ? score : Math.floor(Math.abs(score) * 1000) % scores);
  const loss = scores === 1 ? 'squared' : 'softmax';
  return {
    data: dataOf(shape, label),
    settings: { loss, grid, solver: 'lbfgs', pairs: PAIRS, tolerance: 0, l2: 1e-9 } as const,
  };
}

export const measure = (shape: Shape, hosts: number): Promise<Measured> =>
  owning(async (owner) => {
    const { url: server } = await startNats(owner);
    for (let started = 0; started < hosts; started++) {
      const worker = await startWorker({ server, threads: 1, listen: '127.0.0.1' });
      owner.teardown(() => worker.close());
    }
    const cluster = await connect({ server });
    owner.teardown(() => cluster.close());
    await until('the workers to answer', () => cluster.parts.driver.membership.hosts.size === hosts);

    const totals: Measured[] = [];
    const { data, settings } = problemOf(shape);
    await train(cluster, data, {
      ...settings,
      maxIterations: PAIRS + MEASURED_ITERATIONS + 1,
      checkpointEvery: Number.MAX_SAFE_INTEGER,
      speculation: false,
      onEvent(event) {
        if (event.event !== 'iteration' || event.iteration < PAIRS || totals.length > MEASURED_ITERATIONS)
          return;
        totals.push(event);
      },
    });
    const each = (name: keyof Measured) => totals.slice(1).map((total, i) => total[name] - totals[i][name]);
    // A slow answer has its request sent again, and a search may take a second trial: the least has neither.
    return {
      messages: Math.min(...each('messages')),
      bytes: Math.min(...each('bytes')),
    };
  });
