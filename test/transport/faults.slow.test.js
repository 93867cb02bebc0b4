import { readFileSync } from 'node:fs';
import t from 'tap';
import { resume, transport } from '#src/index';
import { scratch } from '../support/data.js';
import { poolAt } from '../support/faults.js';
import { startNats, startThalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { cloud, clumps, csv } from './support.js';

const { path, write } = scratch(t);
const written = (name, clouds) => clouds.map((points, side) => write(`${name}-${side}.csv`, csv(points)));
const colours = written('colours', [clumps(900, 3, 1, 60), clumps(700, 3, 2, 60)]);
const USUAL = { tolerance: 1e-5, grid: '3x2', checkpointEvery: 1 };
const JOBS = {
  'from coarse to fine': [colours, { epsilon: 0.002 }],
  'on the heaviest entries': [written('spread', [cloud(400, 20, 1), cloud(300, 20, 2)]), { epsilon: 0.02 }],
  unbalanced: [colours, { epsilon: 0.002, unbalanced: 0.1, precision: 'f32', tolerance: 1e-4 }],
  'by plain L-BFGS': [
    written('few', [cloud(40, 2, 1), cloud(30, 2, 2)]),
    { epsilon: 0.02, solver: 'lbfgs', tolerance: 1e-4 },
  ],
  'with the divergence': [colours, { epsilon: 0.01, divergence: true }],
};
const local = await clusterFor(t, { threads: 1 });
const bitsOf = ({ summary: { digest, transportCost, divergence, iterations } }, map) => ({
  figures: { digest, transportCost, divergence, iterations },
  map: readFileSync(map, 'utf8'),
});

/** The store and the map of a driver that was killed at its nth checkpoint. */
async function killedAt(t, nth, files, settings) {
  const [store, map] = ['store', 'map'].map(scratch(t).path);
  const env = {
    NODE_OPTIONS: `--import ${import.meta.resolve('../support/signal-at.js')}`,
    SIGNAL_AT: `SIGKILL checkpoint ${nth}`,
  };
  const flags = Object.entries({ ...USUAL, ...settings, threads: 1, store, map }).flatMap(([name, value]) => [
    `--${name.replace('Every', '-every')}`,
    ...(value === true ? [] : [value]),
  ]);
  t.equal((await startThalweg(t, ['transport', ...files, ...flags], { env }).exit).signal, 'SIGKILL');
  return { store, map };
}

for (const [name, [files, settings]] of Object.entries(JOBS)) {
  t.test(name, async (t) => {
    const [store, map] = ['store', 'map'].map(scratch(t).path);
    let checkpoints = 0;
    const counting = ({ event }) => (checkpoints += event === 'checkpoint');
    const options = { ...USUAL, ...settings, map };
    const wanted = bitsOf(await transport(local, ...files, { ...options, store, onEvent: counting }), map);

    const isResumedTwice = process.env.THALWEG_TEST_ALL || name === 'from coarse to fine';
    for (const nth of [checkpoints >> 2, checkpoints - 1].slice(isResumedTwice ? 0 : 1)) {
      const killed = await killedAt(t, nth, files, settings);
      t.strictSame(
        bitsOf(await resume(local, killed.store), killed.map),
        wanted,
        `resumed at ${nth} of ${checkpoints}`,
      );
    }
    if (settings.divergence || settings.solver) return;
    const { workers, cluster } = await poolAt(t, (await startNats(t, { jetstream: true })).url, 3);
    t.strictSame(bitsOf(await transport(cluster, ...files, options), map), wanted, 'on three workers');
    let left = checkpoints - 2;
    const onEvent = ({ event }) =>
      event === 'checkpoint' && --left === 0 && workers.slice(0, 2).forEach((each) => each.kill());
    const found = await transport(cluster, ...files, { ...options, onEvent, speculation: false });
    t.ok(found.summary.recoveries > 0);
    t.strictSame(bitsOf(found, map), wanted, 'with workers killed');
  });
}

t.test('a resumed job has the gradients of the problems that it had finished', async (t) => {
  const [options, stop] = [
    { ...USUAL, epsilon: 0.01, divergence: true, gradient: true },
    new AbortController(),
  ];
  const { divergenceGradient } = await transport(local, ...colours, options);
  let starts = 0;
  const onEvent = ({ event, iteration }) =>
    event === 'checkpoint' && iteration === 1 && ++starts === 3 && stop.abort();
  await t.rejects(
    transport(local, ...colours, {
      ...options,
      store: path('store'),
      resume: true,
      onEvent,
      signal: stop.signal,
    }),
  );
  t.strictSame((await resume(local, path('store'))).divergenceGradient, divergenceGradient);
});

t.test('a job is not resumed on other points', async (t) => {
  const { store } = await killedAt(t, 1, [write('moved.csv', readFileSync(colours[0])), colours[1]], {});
  write('moved.csv', csv(cloud(900, 3, 3)));
  await t.rejects(resume(local, store), { name: 'InputError', message: /moved\.csv.*changed/ });
});
