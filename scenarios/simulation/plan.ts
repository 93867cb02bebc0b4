import type { TrainSettings } from '../../src/jobs/training/settings.js';
import { FAULT_NAMES, type FaultName } from './faults.js';
import type { Weather } from './network.js';
import { SHAPES } from './problems.js';
import { Random } from './random.js';

const ITERATIONS = 6;

export interface PlannedFault {
  name: FaultName;
  /** Counted in the drivers' events, so faults fall in loading, checkpoints and recoveries, however long those take. */
  afterEvents: number;
  delayMs: number;
}

/** What a seed decides before its run begins. */
export interface Plan {
  shape: keyof typeof SHAPES;
  settings: TrainSettings;
  hosts: number;
  checkpointEvery: number | undefined;
  maxPayloadBytes: number;
  budgetBytes: number;
  sharedStore: boolean;
  listening: number;
  weather: Weather;
  faults: PlannedFault[];
}

export function planOf(seed: number): Plan {
  const random = new Random(seed);
  const isLarge = random.chance(0.025);
  const shape = random.pick<Plan['shape']>(
    isLarge ? ['wider', 'taller'] : ['small', 'small', 'small', 'wide', 'tall'],
  );
  const rate = () => random.pick([0, 0.01, 0.05]);
  return {
    shape,
    settings: {
      grid: random.pick(SHAPES[shape].grids),
      maxIterations: ITERATIONS,
      ...(isLarge && { solver: 'lbfgs', precision: random.pick(['f64', 'f32'] as const) }),
    },
    hosts: random.whole(isLarge ? 3 : 1, 4),
    checkpointEvery: random.pick([1, 2, 3, 5, undefined]),
    maxPayloadBytes: random.pick(
      shape === 'small' ? [1024, 4096, 1 << 20] : isLarge ? [1 << 20] : [8192, 1 << 20],
    ),
    budgetBytes: random.pick(
      isLarge ? [3e6, 1 << 30] : shape === 'wide' ? [300_000, 1 << 30] : [1, 5000, 100_000, 1 << 30],
    ),
    sharedStore: random.chance(0.5),
    listening: random.pick([0, 0.5, 1, 1]),
    weather: { loss: rate(), duplication: rate(), delay: rate() },
    faults: Array.from({ length: random.whole(1, 5) }, () => ({
      name: random.pick(FAULT_NAMES),
      afterEvents: random.whole(1, 2 * ITERATIONS),
      delayMs: random.between(0, 10),
    })),
  };
}
