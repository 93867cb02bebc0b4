import { statSync } from 'node:fs';
import t from 'tap';
import { evaluate, train, transport, tune } from '#src/index';
import { draw, startStream, uniform } from '#src/kernels/random';
import { scratch } from '../support/data.js';
import { clusterFor, predictions } from '../support/training.js';
import { asFile, CLOUDS, made, MODULE, rowsOf } from './support.js';

const roomy = await clusterFor(t, { threads: 2, modules: [MODULE] });
// In 1M, batches of 4000 rows with 900 features take turns.
const tight = await clusterFor(t, { threads: 2, modules: [MODULE], memory: '1M' });
const factsOf = ({ summary: { digest, history, objective, rows, features, nonzeros, validationLoss } }) => ({
  digest,
  history,
  objective,
  validationLoss,
  size: [rows, features, nonzeros],
});

const CASES = {
  'regression on the default grid': [{ features: 40 }, {}],
  'indices from 0, on more blocks than there are features': [{ features: 4, base: 0 }, { grid: '2x7' }],
  'a wide grid in f32': [
    { features: 500, classes: 2 },
    { grid: '2x12', precision: 'f32' },
  ],
  'a softmax in batches': [
    { features: 900, classes: 3 },
    { grid: '2x3', batches: 3, searchBatch: 'next' },
  ],
  'factors in batches': [{ features: 900 }, { grid: '2x2', batches: 2, factors: 2 }],
  'batches with no intercept': [{ features: 900 }, { batches: 4, averageBatches: 2, intercept: false }],
};
for (const [name, [parameters, settings]] of Object.entries(CASES)) {
  t.test(`generated rows give the bits of the same rows in a file: ${name}`, async (t) => {
    const [data, validation] = [
      rowsOf(settings.batches ? 4000 : 400, parameters),
      rowsOf(200, parameters, 2),
    ];
    const options = { ...settings, maxIterations: 3 };
    const read = factsOf(await train(roomy, asFile(data), { ...options, validation: asFile(validation) }));
    t.strictSame(factsOf(await train(roomy, data, { ...options, validation })), read);
    if (settings.batches)
      t.strictSame(factsOf(await train(tight, data, { ...options, validation })), read, 'taking turns');
  });
}

t.test('a partition may be longer than one run of rows', async (t) => {
  const data = { generator: 'scripted', rows: 70_000, parameters: { index: 2 } };
  const options = { grid: '1x2', maxIterations: 2 };
  t.strictSame(
    factsOf(await train(roomy, data, options)),
    factsOf(await train(roomy, asFile(data), options)),
  );
});

t.test('tune, evaluate and predict take generated rows', async (t) => {
  const data = rowsOf(300, { features: 20, classes: 2 });
  const options = { values: [1, 0.1], folds: 2, maxIterations: 3 };
  const { model, summary } = await tune(roomy, data, options);
  t.equal(summary.digest, (await tune(roomy, asFile(data), options)).summary.digest);
  t.strictSame(await evaluate(roomy, model, data), await evaluate(roomy, model, asFile(data)));
  t.strictSame(await predictions(roomy, model, data), await predictions(roomy, model, asFile(data)));
});

t.test('a row is made once for all its cells, and again only if its batch was let go', async (t) => {
  const timesMade = async (cluster) => {
    const file = scratch(t).write('count', '');
    const data = { ...rowsOf(4000, { features: 900, file }), generator: 'counted' };
    await train(cluster, data, { grid: '1x6', batches: 2, maxIterations: 4, tolerance: 0 });
    return statSync(file).size;
  };
  // The survey makes the first rows of a shard twice.
  t.equal(await timesMade(roomy), 2 + 1);
  // Two passes for the moments, two visits, and the final objective.
  t.equal(await timesMade(tight), 2 + 2 + 2 + 1);
});

t.test('generated points give the bits of the same points in a list', async (t) => {
  const options = { epsilon: 0.2, grid: '3x2', divergence: true, maxIterations: 6 };
  const lists = CLOUDS.map((cloud) => made(cloud).flat());
  const found = async (...clouds) => {
    const { digest, divergence } = (await transport(roomy, ...clouds, options)).summary;
    return { digest, divergence };
  };
  const listed = await found(...lists);
  t.strictSame(await found(...CLOUDS), listed);
  t.strictSame(await found(lists[0], CLOUDS[1]), listed);
});

t.test("a row's numbers are even, and unrelated to one another and to the next row's", async (t) => {
  const streams = Array.from({ length: 16_000 }, (_, row) => (startStream(5, row), [draw(), draw(), draw()]));
  const chiSquare = (pairs) => {
    const counts = new Array(64).fill(0);
    for (const [a, b] of pairs) counts[8 * Math.floor(8 * a) + Math.floor(8 * b)]++;
    return counts.reduce((sum, count) => sum + (count - pairs.length / 64) ** 2 / (pairs.length / 64), 0);
  };
  // With 63 degrees of freedom, 104 is passed once in a thousand.
  t.ok(chiSquare(streams) < 104);
  t.ok(chiSquare(streams.map(([, b, c]) => [b, c])) < 104);
  t.ok(chiSquare(streams.slice(1).map(([a], row) => [a, streams[row][0]])) < 104);
});

t.test('the streams are those of sfc32, which stored jobs rely on', async (t) => {
  let [a, b, c, counter] = [...[0, 1, 2].map((word) => uniform(5, 3 * 7 + word) * 2 ** 32), 1].map(
    (x) => x | 0,
  );
  const word = () => {
    const result = (a + b + counter++) | 0;
    [a, b, c] = [b ^ (b >>> 9), (c + (c << 3)) | 0, (((c << 21) | (c >>> 11)) + result) | 0];
    return result;
  };
  startStream(5, 7);
  const numbers = (next) => Array.from({ length: 50 }, next);
  t.strictSame(
    numbers(draw),
    numbers(() => ((word() >>> 5) * 2 ** 26 + (word() >>> 6)) / 2 ** 53),
  );
});

const scripted = (parameters) => ({ generator: 'scripted', rows: 6, parameters });
const REFUSED = [
  [{ generator: 'absent', rows: 5 }, /no loaded module exports "absent"/],
  [{ generator: 'notAFunction', rows: 5 }, /not a generator function/],
  [{ generator: 'throwing', rows: 5 }, /^the generator throwing fails at row 0: no luck$/],
  [{ generator: 'restless', rows: 5 }, /makes other rows when it is called again/],
  [scripted({ index: -1 }), /at row 3: the index -1 is not a whole number/],
  [scripted({ index: 1.5 }), /at row 3: the index 1.5 /],
  [scripted({ index: 2 ** 32 + 1 }), /at row 3: the index 4294967297 /],
  [scripted({ value: '2' }), /at row 3: the value of index 1 is not a finite number/],
  [scripted({ label: null }), /at row 3: it must return the label/],
  [scripted({ value: NaN }), /parameters must be up to 64 KiB of plain JSON/],
  [scripted('x'.repeat(70_000)), /parameters must be up to 64 KiB/],
  [{ generator: 'mixed' }, /rows must be a whole number/],
  [{ generator: () => 1, rows: 5 }, /generator must be text/],
  [{ ...scripted({}), sead: 1 }, /no option named sead/],
  [[scripted({}), scripted({})], /cannot be one of several sources/],
  [scripted({}), /label is an option for tables/, { label: 'y' }],
  [scripted({}), /the bpr loss reads a table/, { loss: 'bpr' }],
];
t.test('what is wrong is named', async (t) => {
  for (const [data, message, options] of REFUSED)
    await t.rejects(train(roomy, data, options), { name: 'InputError', message });
  const points = (generator, options) => transport(roomy, { generator, rows: 5 }, [[0, 0]], options);
  await t.rejects(points('ragged'), {
    message: /at row 2: the point has 1 coordinates, and the first had 2/,
  });
  await t.rejects(points('ragged', { mass: '1' }), { name: 'InputError', message: /no column of masses/ });
});
