import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Goal, Weights } from './objective.js';
import { compile, measure, peerFile, start } from './programs.js';
import { GAP, type Curve, type Entrant } from './race.js';
import type { Peer, Training } from './training.js';
import { existing, hashOf, type Workspace } from './workspace.js';

const PROGRAM = '/usr/bin/liblinear-train';
const EPSILON = { loosest: 100, tight: 1e-5, least: 1e-8 };
/** Halvings of the last decade, which leave the epsilon within 8% of one that fails. */
const HALVINGS = 5;

/** Every solver of each objective, the primal one first. */
const solversOf = ({ loss, penalty }: Goal) =>
  penalty === 'l1' ? [6] : loss === 'logistic' ? [0, 7] : [2, 1];

/** The weights in a model file are for its first label. */
export function liblinearWeights(bytes: Buffer): Weights {
  const [header, body] = bytes.toString().split(/^w$/m);
  const [first, second] = /^label (.*)$/m.exec(header)?.[1].split(' ').map(Number) ?? [];
  const sign = Math.sign(first - second);
  return Float64Array.from(['0', ...body.trim().split('\n')], (weight) => sign * Number(weight));
}

/** Goes down by decades to the first epsilon that reaches the gap, and then bisects. */
export async function loosestEpsilon(gapAt: (epsilon: number) => Promise<number>): Promise<number> {
  const short = (epsilon: number) => Number(epsilon.toPrecision(3));
  let passing = EPSILON.loosest;
  while (!((await gapAt(passing)) <= GAP)) {
    passing = short(passing / 10);
    if (passing < EPSILON.least) throw new Error('no epsilon brings LIBLINEAR within the gap');
  }
  let failing = 10 * passing;
  for (let i = 0; i < HALVINGS; i++) {
    const middle = short(Math.sqrt(passing * failing));
    if ((await gapAt(middle)) <= GAP) passing = middle;
    else failing = middle;
  }
  return passing;
}

type Trial = (solver: number, epsilon: number) => Promise<{ seconds: number; objective: number }>;

export async function liblinear(space: Workspace): Promise<(training: Training) => Peer> {
  const version = hashOf(readFileSync(existing(PROGRAM, "liblinear-train (Debian's liblinear-tools)")));
  const LD_PRELOAD = await compile(space, peerFile('liblinear.c'), 'liblinear.so', '-shared -fPIC -ldl');
  const model = join(space.scratch, 'liblinear.model');

  /** Trials that are not yet remembered share one loading of the data. */
  async function withTrials<T>(training: Training, work: (trial: Trial) => Promise<T>): Promise<T> {
    let loaded: (ReturnType<typeof start> & { lines: AsyncIterator<string> }) | undefined;
    const load = () => {
      console.error('  calibrating LIBLINEAR');
      const child = start(space, [PROGRAM, '-q', training.path, model], { LD_PRELOAD, TRIAL_MODEL: model });
      // If it has ended, `ended` says why.
      child.input.on('error', () => undefined);
      return { ...child, lines: createInterface(child.output)[Symbol.asyncIterator]() };
    };
    try {
      return await work((solver, epsilon) =>
        training.remember(`liblinear-${solver}-${epsilon}`, version, async () => {
          const { input, lines } = (loaded ??= load());
          input.write(`${solver} ${epsilon}\n`);
          const line = await lines.next();
          if (line.done) throw new Error(`${PROGRAM} does not call a shared library, so it cannot be timed`);
          return { seconds: Number(line.value), objective: await training.judge(model, liblinearWeights) };
        }),
      );
    } finally {
      loaded?.input.end();
      await loaded?.ended;
    }
  }

  async function entrantFor(
    training: Training,
    trial: Trial,
    solver: number,
    optimum: number,
  ): Promise<Entrant> {
    const tried = new Map<number, Curve[number]>();
    const loosest = await loosestEpsilon(async (epsilon) => {
      const { seconds, objective } = await trial(solver, epsilon);
      tried.set(epsilon, [seconds, objective / optimum - 1]);
      return objective / optimum - 1;
    });
    const path = [...tried].filter(([epsilon]) => epsilon >= loosest).sort(([a], [b]) => b - a);
    // A trial goes through the iterates of the looser ones, so any of them that took longer was disturbed.
    const soonest = (from: number) => Math.min(...path.slice(from).map(([, [seconds]]) => seconds));
    return {
      name: `LIBLINEAR -s ${solver}`,
      settings: [loosest],
      describe: (epsilon) => `-e ${epsilon}`,
      curve: path.map(([, [, gap]], i) => [soonest(i), gap]),
      async run(epsilon) {
        const flags = ['-q', '-s', String(solver), '-c', '1', '-e', String(epsilon)];
        const { printed, ...timing } = await measure(space, [PROGRAM, ...flags, training.path, model], {
          LD_PRELOAD,
        });
        const objective = await training.judge(model, liblinearWeights);
        return { ...timing, solveSeconds: Number(printed), objective, gap: objective / optimum - 1 };
      },
    };
  }

  return (training) => ({
    tightest: () =>
      withTrials(
        training,
        async (trial) => (await trial(solversOf(training.goal)[0], EPSILON.tight)).objective,
      ),
    entrants: (optimum) =>
      withTrials(training, async (trial) => {
        const entrants = [];
        for (const solver of solversOf(training.goal))
          entrants.push(await entrantFor(training, trial, solver, optimum));
        return entrants;
      }),
  });
}
