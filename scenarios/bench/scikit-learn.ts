import { join } from 'node:path';
import { measure, python, pythonVersionOf } from './programs.js';
import { byIterations } from './race.js';
import type { Peer, Training } from './training.js';
import type { Workspace } from './workspace.js';

interface Printed {
  solveSeconds: number;
  trace: [evaluations: number, objective: number][];
}

export async function scikitLearn(
  space: Workspace,
  layout: 'dense' | 'sparse',
): Promise<(training: Training) => Peer> {
  const version = await pythonVersionOf(space, 'sklearn', 'python3-sklearn');
  const model = join(space.scratch, 'softmax.doubles');

  async function fit(training: Training, iterations: number | 'trace') {
    const { printed, ...timing } = await measure(
      space,
      python('softmax.py', training.path, layout, iterations, model),
    );
    const objective = await training.judge(model, (bytes) => new Float64Array(new Uint8Array(bytes).buffer));
    return { ...timing, ...(JSON.parse(printed) as Printed), objective };
  }

  /** Its tight run, which goes on until SciPy sees no more progress. */
  const traced = (training: Training) =>
    training.remember(`scikit-learn-${layout}`, version, async () => {
      console.error('  calibrating scikit-learn');
      const { trace, objective } = await fit(training, 'trace');
      return { trace, objective };
    });

  return (training) => ({
    tightest: async () => (await traced(training)).objective,
    entrants: async (optimum) => [
      {
        name: 'scikit-learn lbfgs',
        ...byIterations((await traced(training)).trace.map(([work, value]) => [work, value / optimum - 1])),
        async run(iterations) {
          const { seconds, solveSeconds, peakBytes, objective } = await fit(training, iterations);
          return { seconds, solveSeconds, peakBytes, objective, gap: objective / optimum - 1 };
        },
      },
    ],
  });
}
