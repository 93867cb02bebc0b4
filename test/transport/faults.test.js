import { readFileSync } from 'node:fs';
import t from 'tap';
import { resume, transport } from '#src/index';
import { scratch } from '../support/data.js';
import { poolAt } from '../support/faults.js';
import { startNats, startThalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { cloud, csv } from './support.js';

const { path, write } = scratch(t);
const files = [cloud(40, 2, 1), cloud(30, 2, 2)].map((points, side) => write(`${side}.csv`, csv(points)));
const SETTINGS = { epsilon: 0.02, tolerance: 1e-4, grid: '3x2', checkpointEvery: 5 };
const FLAGS = ['--epsilon', 0.02, '--tolerance', 1e-4, '--grid', '3x2', '--checkpoint-every', 5];
const local = await clusterFor(t, { threads: 1 });
const bitsOf = ({ summary: { digest, transportCost, divergence, iterations } }, map) => ({
  figures: { digest, transportCost, divergence, iterations },
  map: readFileSync(map, 'utf8'),
});

/** What an undisturbed run gives, and how many checkpoints it takes. */
async function undisturbed(divergence) {
  const [map, events] = [path('map'), []];
  const options = {
    ...SETTINGS,
    divergence,
    map,
    store: path('store'),
    onEvent: ({ event }) => events.push(event),
  };
  const bits = bitsOf(await transport(local, ...files, options), map);
  return { bits, checkpoints: events.filter((event) => event === 'checkpoint').length };
}
const [plain, withDivergence] = [await undisturbed(false), await undisturbed(true)];

/** The store and the map of a driver that was killed at its nth checkpoint. */
async function killedAt(t, nth, args) {
  const [store, map] = ['store', 'map'].map(scratch(t).path);
  const env = {
    NODE_OPTIONS: `--import ${import.meta.resolve('../support/signal-at.js')}`,
    SIGNAL_AT: `SIGKILL checkpoint ${nth}`,
  };
  const command = ['transport', ...args, ...FLAGS, '--threads', 1, '--store', store, '--map', map];
  t.equal((await startThalweg(t, command, { env }).exit).signal, 'SIGKILL');
  return { store, map };
}

t.test('a worker that is killed changes no bit', async (t) => {
  const { workers, cluster } = await poolAt(t, (await startNats(t, { jetstream: true })).url, 2);
  const map = scratch(t).path('map');
  let checkpoints = 0;
  const onEvent = ({ event }) => event === 'checkpoint' && ++checkpoints === 2 && workers[0].kill();
  const found = await transport(cluster, ...files, { ...SETTINGS, map, onEvent, speculation: false });
  t.equal(found.summary.recoveries, 1);
  t.strictSame(bitsOf(found, map), plain.bits);
});

const MOMENTS = {
  'while ε shrinks': [plain, 1],
  'in L-BFGS': [plain, plain.checkpoints - 2],
  "in the divergence's second problem": [withDivergence, withDivergence.checkpoints - plain.checkpoints - 2],
  "in the divergence's last problem": [withDivergence, withDivergence.checkpoints - 2],
};
for (const [moment, [wanted, nth]] of Object.entries(MOMENTS)) {
  t.test(`a driver that is killed ${moment} is resumed to the same bits`, async (t) => {
    const { store, map } = await killedAt(t, nth, wanted === plain ? files : [...files, '--divergence']);
    t.strictSame(bitsOf(await resume(local, store), map), wanted.bits);
  });
}

t.test('a job is not resumed on other points', async (t) => {
  const { store } = await killedAt(t, 1, [write('moved.csv', readFileSync(files[0])), files[1]]);
  write('moved.csv', csv(cloud(40, 2, 3)));
  await t.rejects(resume(local, store), { name: 'InputError', message: /moved\.csv.*changed/ });
});
