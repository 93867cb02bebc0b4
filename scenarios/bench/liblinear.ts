/** Real text from the file to the model, beside LIBLINEAR. It has no intercept that goes unpenalised, so it fits none. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { calibrate, type Choice } from './calibration.js';
import { imdb } from './data.js';
import type { Goal, Weights } from './objective.js';
import { compile, converse, measure, peerFile } from './programs.js';
import { GAP, race, type Entrant } from './race.js';
import type { Line } from './results.js';
import { Training } from './training.js';
import { existing, hashOf } from './workspace.js';

const PROGRAM = '/usr/bin/liblinear-train';
const EPSILON = { loosest: 10, decades: 7 };
const epsilonAt = (strictness: number) => Number((EPSILON.loosest / 10 ** strictness).toPrecision(3));

/** Every solver of each objective, the dual one first. */
const solversOf = ({ loss, penalty }: Goal) =>
  penalty === 'l1' ? [6] : loss === 'logistic' ? [7, 0] : loss === 'hinge' ? [3] : [1, 2];

/** The weights in a model file are for its first label. */
export function liblinearWeights(bytes: Buffer): Weights {
  const [header, body] = bytes.toString().split(/^w$/m);
  const [first, second] = /^label (.*)$/m.exec(header)?.[1].split(' ').map(Number) ?? [];
  const sign = Math.sign(first - second);
  return Float64Array.from(['0', ...body.trim().split('\n')], (weight) => sign * Number(weight));
}

/** The trials share one loading of the data. */
async function bestSetting(training: Training, model: string, optimum: number): Promise<Choice<number>> {
  const { space, path, goal } = training;
  console.error('  calibrating LIBLINEAR');
  const LD_PRELOAD = await compile(space, peerFile('liblinear.c'), 'liblinear.so', '-shared -fPIC -ldl');
  const command = [PROGRAM, '-q', '-c', String(goal.c), path, model];
  const peer = converse(space, command, { LD_PRELOAD, TRIAL_MODEL: model });
  try {
    return await calibrate(solversOf(goal), EPSILON.decades, async (solver, strictness) => {
      const line = await peer.ask(`${solver} ${epsilonAt(strictness)}`);
      if (line === undefined)
        throw new Error(`${PROGRAM} does not call a shared library, so it cannot be calibrated`);
      return {
        seconds: Number(line),
        gap: (await training.judge(model, liblinearWeights)) / optimum - 1,
      };
    });
  } finally {
    await peer.end();
  }
}

export const onText =
  (title: string, goal: Goal): Line =>
  async (space) => {
    const version = hashOf(readFileSync(existing(PROGRAM, "liblinear-train (Debian's liblinear-tools)")));
    const [path, model] = [await imdb(space), join(space.scratch, 'liblinear.model')];
    const training = await Training.of(space, path, goal);
    const optimum = await training.optimum();
    const best = await training.remember('liblinear', version, () => bestSetting(training, model, optimum));
    const method = `-s ${best.solver} -e ${epsilonAt(best.strictness)}`;
    const liblinear: Entrant = {
      name: 'LIBLINEAR',
      fallsShort: best.gap > GAP,
      async run() {
        const timing = await measure(space, [
          PROGRAM,
          '-q',
          ...method.split(' '),
          '-c',
          String(goal.c),
          path,
          model,
        ]);
        const gap = (await training.judge(model, liblinearWeights)) / optimum - 1;
        return {
          seconds: timing.seconds,
          workSeconds: timing.seconds,
          peakBytes: timing.peakBytes,
          method,
          gap,
        };
      },
    };
    const [ours, peer, withIntercept] = await race(space, [
      training.entrant([], optimum),
      liblinear,
      (await Training.of(space, path, { ...goal, intercept: true })).entrant(),
    ]);
    return { comparison: { title, timed: 'whole', ours, peer, withIntercept }, details: { optimum } };
  };
