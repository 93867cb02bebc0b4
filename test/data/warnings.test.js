/** What bears on the result is said, even under --quiet, and is in the summary. */
import t from 'tap';
import { train } from '#src/index';
import { lines, scratch, seeded } from '../support/data.js';
import { jsonFrom, thalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { load } from '../tables/support.js';

const cluster = await clusterFor(t);
const { write, path } = scratch(t);

function tableOf(make, count = 200) {
  const random = seeded(2);
  const rows = Array.from({ length: count }, (_, i) => ({ noise: random(), ...make(random(), i) }));
  return lines([Object.keys(rows[0]), ...rows.map(Object.values)].map(String));
}
const warningsFor = async (make, options) => (await train(cluster, tableOf(make), options)).summary.warnings;

t.test('a column that gives the label away', async (t) => {
  const LEAKS = {
    'in other words': (u) => ({ leak: u < 0.4 ? 'yes' : 'no', y: Number(u < 0.4) }),
    'by a threshold': (u) => ({ leak: u, y: u < 0.3 ? 'low' : u < 0.8 ? 'middle' : 'high' }),
    'by being missing': (u) => ({ leak: u < 0.5 ? '' : u, y: Number(u < 0.5) }),
    'in another unit': (u) => ({ leak: (32 + 180 * u).toFixed(6), y: 100 * u }),
  };
  for (const [how, make] of Object.entries(LEAKS)) {
    t.match(await warningsFor(make), [/perfectly.*--ignore: leak$/], how);
    t.match(
      (await load(cluster, tableOf(make), {}, { shardBytes: 70 })).notices.join('\n'),
      /--ignore: leak$/m,
      'in many shards',
    );
    const spoilt = (u, i) => ({ ...make(u), ...(i > 197 && { leak: make(u < 0.5 ? 0.9 : 0.1).leak }) });
    t.strictSame(await warningsFor(spoilt), [], 'unless two rows go against it');
  }
  const sorted = tableOf((u, i) => ({ x: u, y: Number(i < 100) }));
  t.notMatch(
    (await load(cluster, sorted, {}, { shardBytes: 70 })).notices.join(),
    /perfectly/,
    'nor where a shard has one class',
  );
  t.strictSame(
    await warningsFor((u, i) => ({ name: `n${i % 100}`, y: i % 2 })),
    [],
    'nor where each value is rare',
  );
});

t.test('whole numbers that are named like IDs', async (t) => {
  const make = (u, i) => ({
    shop_id: i % 7,
    userID: 3 * i,
    paid: i % 9,
    grid: i % 4,
    id_share: u,
    y: Number(u < (i % 10) / 9),
  });
  t.match(await warningsFor(make), [/--categorical.*: shop_id, userID$/]);
  t.strictSame(await warningsFor(make, { categorical: ['shop_id'], ignore: ['userID'] }), []);
});

t.test('the command', async (t) => {
  const data = write(
    'data.csv',
    tableOf((u, i) => ({ code: `k${i}`, town: `t${i % 3}`, y: i > 0 ? Number(u < 0.5) : '' })).bytes,
  );
  const result = await thalweg(t, [
    'train',
    data,
    '--quiet',
    '--json',
    '--max-iterations',
    '0',
    '-o',
    path('model'),
  ]);
  const { warnings } = await jsonFrom(result);
  t.match(warnings, [/like an ID.*: code/, /1 row with no label/, /not converged/]);
  t.match(
    result.stderr.trim().split('\n'),
    warnings.map((each) => `warning: ${each}`),
  );
  t.notMatch(result.stderr, /note:/);
  const other = write('other.csv', ['noise,town,y', '1,t9,1', '0,t1,0']);
  t.match(
    (await thalweg(t, ['predict', path('model'), other, '--quiet'])).stderr,
    /^warning: .*not seen.*"t9"/,
  );
  t.match(await jsonFrom(await thalweg(t, ['evaluate', path('model'), other, '--json'])), {
    warnings: [/"t9"/],
  });
});
