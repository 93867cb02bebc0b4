import t from 'tap';
import { FAULT_NAMES } from '#scenarios/simulation/faults';
import { survey } from '#scenarios/simulation/survey';
import { runTrial } from '#scenarios/simulation/trial';

const MISHAPS = ['loss', 'duplication', 'delay', 'reordering', 'spilling', 'direct-link', 'fallback'];

t.setTimeout(600_000);

const SEEDS = process.env.THALWEG_TEST_ALL ? 400 : 80;

t.test(`${SEEDS} seeds of faults all end on the digest of an undisturbed run`, async (t) => {
  const { failures, seedsStruck } = await survey(SEEDS);
  t.same(failures, []);
  for (const name of [...FAULT_NAMES, ...MISHAPS]) {
    t.ok(seedsStruck[name] >= SEEDS / 40, `${name} struck in ${seedsStruck[name]} seeds`);
  }
});

t.test('a seed replays exactly, whatever ran before it', async (t) => {
  const seeds = Array.from({ length: process.env.THALWEG_TEST_ALL ? 12 : 5 }, (_, i) => 1001 + i);
  const first = new Map();
  for (const seed of seeds) first.set(seed, await runTrial(seed));
  for (const seed of seeds.toReversed()) t.same(await runTrial(seed), first.get(seed), `seed ${seed}`);
  t.equal(new Set([...first.values()].map(({ trace }) => trace)).size, seeds.length, 'the traces differ');
});

t.test('256 hosts lose one of their number and give the same bits', async (t) => {
  const { struck } = await runTrial(1, {
    hosts: 256,
    shape: 'small',
    settings: { grid: '16x16', maxIterations: 1 },
    maxPayloadBytes: 1 << 20,
    budgetBytes: 1 << 30,
    weather: { loss: 0, duplication: 0, delay: 0 },
    faults: [{ name: 'host-crash', afterEvents: 10, delayMs: 1 }],
  });
  t.equal(struck['host-crash'], 1);
});
