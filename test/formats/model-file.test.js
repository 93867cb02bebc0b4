import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { inputFromBytes } from '#src/formats/input';
import { indexModel, readWeights, writeModel } from '#src/formats/model-file';
import { loadModel, recommend } from '#src/index';
import { near } from '../support/assertions.js';
import { clusterFor, collect } from '../support/training.js';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
const headerFor = (features, more) => ({
  loss: 'logistic',
  classes: [0, 1],
  factors: 0,
  base: 1,
  features,
  stride: 1,
  precision: 'f64',
  settings: { l2: 0.1 },
  ...more,
});

async function write(header, runs) {
  const parts = [];
  const written = await writeModel(header, runs, async (bytes) => void parts.push(Buffer.from(bytes)));
  return { ...written, bytes: Buffer.concat(parts) };
}

async function open(bytes) {
  const input = inputFromBytes('m', bytes);
  const [index, pieces] = [await indexModel(input), []];
  for await (const piece of readWeights(input, index)) pieces.push([...piece]);
  return { index, weights: pieces.flat() };
}

for (const [precision, type] of Object.entries({ f64: Float64Array, f32: Float32Array })) {
  for (const [kind, every] of Object.entries({ dense: 1, sparse: 257 })) {
    t.test(`${kind} ${precision} weights come back exactly, however they arrive`, async (t) => {
      const weights = new type(140_000).map((_, i) => (i % every === 0 ? Math.cos(i) : 0));
      const header = headerFor(weights.length / 2 - 1, { precision, stride: 2 });
      const nonzeros = weights.subarray(2).filter(Boolean).length;
      for (const cuts of [[0], [0, 1, 1, 70_001]]) {
        const written = await write(
          header,
          cuts.map((from, i) => weights.subarray(from, cuts[i + 1])),
        );
        const opened = await open(written.bytes);
        near(t, opened.weights, weights, 0, 'weights');
        t.same(opened.index, { ...written.index, header });
        t.same([written.digest, written.nonzeroWeights], [sha256(weights).toString('hex'), nonzeros]);
        t.ok(written.bytes.length < 300 + Math.min(weights.byteLength, 10 * nonzeros), 'it is compact');
      }
    });
  }
}

t.test('the sign of a zero is not stored, and the given weights are left alone', async (t) => {
  const [signed, plain] = [-0, 0].map((zero) => Float64Array.of(1, zero, 2, 3, 4, 5));
  t.same(await write(headerFor(5), [signed]), await write(headerFor(5), [plain]));
  t.ok(Object.is(signed[1], -0));
});

t.test('no model is written that could not be used', async (t) => {
  for (const odd of [NaN, -Infinity])
    await t.rejects(write(headerFor(1), [Float64Array.of(1, odd)]), /not finite/);
  await t.rejects(write(headerFor(2), [Float64Array.of(1, 2)]), /2 weights .* 3/);
  await t.rejects(write(headerFor(1, { precision: 'f32' }), [Float64Array.of(1, 1e300)]), /not finite/);
});

t.test('weights are stored in the precision of the header', async (t) => {
  const { bytes } = await write(headerFor(1, { precision: 'f32' }), [Float64Array.of(1, 0.1)]);
  t.same((await open(bytes)).weights, [1, Math.fround(0.1)]);
});

const { bytes: sound } = await write(headerFor(5), [Float64Array.of(1, 2), Float64Array.of(0, 0, 3, 0)]);

t.test('damage anywhere is refused', async (t) => {
  const damages = {
    'cut short': (at) => sound.subarray(0, at),
    'a flipped bit': (at) => sound.map((byte, i) => (i === at ? byte ^ (1 << (at % 8)) : byte)),
    'an added byte': (at) => Buffer.concat([sound.subarray(0, at + 1), Buffer.of(0), sound.subarray(at + 1)]),
  };
  const refusal = /^InputError: m is (damaged or cut short|not a Thalweg model)/;
  for (const [name, damage] of Object.entries(damages)) {
    const outcomes = await Promise.all([...sound.keys()].map((at) => open(damage(at)).catch(String)));
    t.same(
      [...sound.keys()].filter((at) => !refusal.test(outcomes[at])),
      [],
      name,
    );
  }
});

t.test('a model from a later release asks for that release', async (t) => {
  const body = Buffer.from(sound.subarray(0, -32));
  body.writeUInt32LE(99, 8);
  await t.rejects(open(Buffer.concat([body, sha256(body)])), /format 99; it needs a later release/);
  const { bytes } = await write(headerFor(0, { loss: 'not yet invented' }), [Float64Array.of(1)]);
  await t.rejects(open(bytes), /needs a later release/);
});

t.test('files of format 1 still open', async (t) => {
  const pathOf = (name) =>
    fileURLToPath(new URL(`../fixtures/models/format-1-${name}.model`, import.meta.url));
  const weightsOf = async (name) => (await open(readFileSync(pathOf(name)))).weights;

  t.same(await weightsOf('dense-f64'), [-Math.log(3), Math.log(9), 0.1]);
  const classifier = await loadModel(pathOf('dense-f64'));
  t.same([classifier.loss, classifier.classes, classifier.features], ['logistic', [2, 4], 2]);
  const predictions = [{}, { 1: 1, 9: 4 }].map((row) => classifier.predict(row));
  t.same(
    predictions.map(({ label }) => label),
    [2, 4],
  );
  near(
    t,
    predictions.map(({ scores }) => scores[0]),
    [-Math.log(3), Math.log(3)],
    1e-15,
    'scores',
  );

  near(t, predictions[1].probabilities, [0.25, 0.75], 1e-15, 'probabilities');

  const sparse = Object.assign(Array(70_001).fill(0), { 0: 0.5, 1: -2, 70_000: 0.25 });
  near(t, await weightsOf('sparse-f32'), sparse, 0, 'sparse weights in two pieces');
  const regression = await loadModel(pathOf('sparse-f32'));
  t.same([regression.classes, regression.predict({ 0: 1, 69_999: 8 }).label], [null, 0.5], 'indices from 0');
});

t.test('files of format 3 still open', async (t) => {
  const pathOf = (name) =>
    fileURLToPath(new URL(`../fixtures/models/format-3-${name}.model`, import.meta.url));
  const weightsOf = async (name) => (await open(readFileSync(pathOf(name)))).weights;

  // Its features are at, town=Cork, town=NA, town (missing), and the words a, bad, good, one and very.
  const [table, w] = [await loadModel(pathOf('table')), await weightsOf('table')];
  const { scores } = table.predict({ at: '9:30', town: 'NA', review: 'Very, very good!' });
  near(t, scores, [w[0] + 9.5 * w[1] + w[3] + (w[7] + w[9]) / Math.SQRT2], 1e-12);

  const [hashed, [b, first, second]] = [await loadModel(pathOf('hashed')), await weightsOf('hashed')];
  t.same([hashed.classes, hashed.features], [['1234567890123456789', '1234567890123456790'], 4e9]);
  near(t, hashed.predict({ 7: 1, 8: 1, 4e9: 2 }).scores, [b + first + 2 * second], 1e-12);

  const lists = await collect(recommend(await clusterFor(t), pathOf('ranking')));
  t.same(
    lists.map((list) => list.map(({ user, item }) => `${user} ${item}`).sort()),
    [['ann rye'], ['bo jam', 'bo tea']],
  );
});
