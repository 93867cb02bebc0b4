import t from 'tap';
import { connect, evaluate, train } from '#src/index';
import { near } from '../support/assertions.js';
import { chain, lines, scratch, synthetic } from '../support/data.js';
import { clusterFor, fit, predictions } from '../support/training.js';

const cluster = await clusterFor(t);
const data = lines(synthetic({ rows: 500, features: 60, perRow: 8 }));

/** Options that abort the job when an event matches. */
function abortingAt(matches) {
  const stop = new AbortController();
  return { signal: stop.signal, onEvent: (event) => matches(event) && stop.abort(new Error('enough')) };
}

t.test('an abort keeps the best model so far', async (t) => {
  const { summary } = await train(cluster, data, {
    solver: 'lbfgs',
    ...abortingAt(({ iteration }) => iteration === 3),
  });
  t.match(summary, { converged: false, reason: 'interrupted', iterations: 3 });
  const limited = await train(cluster, data, { solver: 'lbfgs', maxIterations: 3 });
  t.match(limited.summary, { converged: false, reason: 'max-iterations', digest: summary.digest });
});

t.test('a job too small for threads still lets a timer abort it', async (t) => {
  const stop = new AbortController();
  const onEvent = ({ iteration }) => iteration === 2 && setTimeout(() => stop.abort());
  const options = {
    loss: 'squared',
    solver: 'lbfgs',
    l2: 0,
    intercept: false,
    tolerance: 0,
    maxIterations: 2000,
  };
  const { summary } = await train(cluster, lines(chain(2000)), { ...options, signal: stop.signal, onEvent });
  t.equal(summary.reason, 'interrupted');
});

t.test("an abort before there is a result rejects with the signal's reason", async (t) => {
  const { model } = await train(cluster, data, { maxIterations: 1 });
  const calls = [
    (options) => train(cluster, data, options),
    (options) => evaluate(cluster, model, data, options),
    (options) => predictions(cluster, model, data, options),
  ];
  for (const call of calls) {
    await t.rejects(call({ signal: AbortSignal.abort(new Error('enough')) }), /enough/);
    await t.rejects(call(abortingAt(({ event }) => event === 'loading')), /enough/);
  }
  await t.rejects(calls[0](abortingAt(({ event }) => event === 'loaded')), /enough/);
});

t.test('no iterations leave the zero model', async (t) => {
  const { w, b, summary } = await fit(cluster, data, { maxIterations: 0 });
  t.ok([...w, b].every((weight) => weight === 0));
  near(t, summary.history, [Math.LN2], 1e-14);
});

t.test('jobs that share a cluster do not disturb each other', async (t) => {
  const digestAt = async (c) => (await train(cluster, data, { c, grid: '2x2' })).summary.digest;
  t.strictSame(await Promise.all([digestAt(1), digestAt(9)]), [await digestAt(1), await digestAt(9)]);
});

t.test('a bad option is refused by name', async (t) => {
  const bad = {
    loss: ['cubic', null],
    c: [0, Infinity, '1'],
    l2: [-1, NaN],
    intercept: ['no'],
    standardize: [1],
    solver: ['magic'],
    pairs: [0],
    lineSearch: ['exact'],
    tolerance: [-1],
    maxIterations: [1.5, -1],
    seed: [0.5],
    precision: ['f16'],
    grid: ['0x1', '4', '100000x100000'],
    checkpointEvery: [0],
    output: [7, null],
    maxIteration: [5],
  };
  for (const [name, values] of Object.entries(bad)) {
    for (const value of values) {
      const expected = { name: 'InputError', message: new RegExp(`\\b${name}\\b`) };
      await t.rejects(train(cluster, data, { [name]: value }), expected, `${name}: ${value}`);
    }
  }
  await t.rejects(train(cluster, data, { c: 1, l2: 1 }), /c and l2/);
  for (const options of [{ threads: 0 }, { workers: 1.5 }, { memory: 'lots' }, { memory: '1K' }])
    await t.rejects(connect(options), { name: 'InputError', message: new RegExp(Object.keys(options)[0]) });
});

t.test('an output that cannot be written is refused before any work', async (t) => {
  const { path, write, directory } = scratch(t);
  const file = write('data', data.bytes);
  const onEvent = () => t.fail('the job started');
  for (const output of [path('no/model'), directory, file])
    await t.rejects(train(cluster, file, { output, onEvent }), {
      name: 'InputError',
      message: /cannot write/,
    });
});

t.test('closing a cluster ends its jobs and refuses new ones', async (t) => {
  const own = await clusterFor(t, { threads: 1 });
  const onEvent = ({ iteration }) => iteration === 1 && void own.close();
  await t.rejects(train(own, data, { onEvent }), /cluster is closed/);
  await t.rejects(train(own, data), /cluster is closed/);
});
