import { UsageError } from './options.js';
import type { Scenario } from './scenario.js';

const SCENARIOS: Record<string, [about: string, load: () => Promise<{ run: Scenario }>] | undefined> = {
  bench: ['time the command beside its peers (--list shows the lines)', () => import('./bench/index.js')],
  diagram: ["redraw the minimizer's state diagram in the docs", () => import('./diagram.js')],
  'option-reference': [
    'write docs/reference/options.md from the declarations',
    () => import('./option-reference.js'),
  ],
  'least-squares': [
    'published experiment 1: least squares on rotating batches',
    () => import('./least-squares.js'),
  ],
  softmax: ['published experiment 2: ten classes, and where to search a step', () => import('./softmax.js')],
  transport: [
    'published experiment 3: transport in 55 dimensions [--points N]',
    () => import('./transport.js'),
  ],
  colours: [
    'give one image the palette of another [--source FILE --target FILE]',
    () => import('./colours/index.js'),
  ],
  faults: ['measure what faults cost [--only NAME,NAME] [--seconds S]', () => import('./faults/index.js')],
  spam: ['train a spam filter on real e-mails [--workers N]', () => import('./spam.js')],
  solvers: ['seven solvers against time and bytes [--data FILE]', () => import('./solvers.js')],
  preemption: ['workers and a NATS server killed at random [--seed S]', () => import('./preemption.js')],
  soak: [
    '15 minutes of jobs on a pool where everything is killed and paused [--seed S]',
    () => import('./soak/index.js'),
  ],
  network: ['workers in namespaces, behind a slow link that fails', () => import('./network/index.js')],
  scaling: ['check the cost model, and print what it predicts', () => import('./scaling/index.js')],
  'many-hosts': ['256 simulated hosts and a 100 × 100 grid', () => import('./simulation/many-hosts.js')],
  simulation: [
    'seeded faults on a simulated cluster (--seeds N [--first S], --seed S)',
    () => import('./simulation/index.js'),
  ],
};

const [name, ...args] = process.argv.slice(2) as [string | undefined, ...string[]];
const chosen = name !== undefined && Object.hasOwn(SCENARIOS, name) ? SCENARIOS[name] : undefined;
if (chosen) {
  try {
    await (await chosen[1]()).run(args);
  } catch (error) {
    console.error(`${name}: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
} else {
  console.log('usage: npm run scenario -- NAME [--scale S] [--out DIR] [OPTIONS]\n');
  for (const [each, entry] of Object.entries(SCENARIOS)) console.log(`  ${each.padEnd(14)} ${entry?.[0]}`);
  process.exitCode = name === undefined ? 0 : 2;
}
