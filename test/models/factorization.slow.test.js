import { existsSync } from 'node:fs';
import t from 'tap';
import { evaluate, JobError, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, scratch } from '../support/data.js';
import { MODELS } from '../support/models.js';
import { clusterFor, exported } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });

t.test('factors learn an exclusive or, which a linear model cannot', async (t) => {
  const data = lines('1 1:1 3:1 / 0 1:1 4:1 / 0 2:1 3:1 / 1 2:1 4:1');
  const accuracyOf = async (options) =>
    (
      await evaluate(
        cluster,
        (await train(cluster, data, { l2: 0.01, maxIterations: 10, ...options })).model,
        data,
      )
    ).accuracy;
  t.ok((await accuracyOf({ factors: 0 })) <= 0.75);
  for (const loss of ['logistic', 'squared-hinge', 'hinge'])
    t.equal(await accuracyOf({ loss, factors: 2, grid: '3x2' }), 1, loss);
});

t.test('the starting noise depends on the seed and not on the grid', async (t) => {
  const { text, settings } = MODELS['factorized squared'];
  const noiseOf = async (options) => {
    const { model } = await train(cluster, lines(text), { ...settings, maxIterations: 0, ...options });
    return (await exported(model)).factors.flat();
  };
  const noise = await noiseOf({ grid: '1x1' });
  t.equal(new Set([0, ...noise]).size, noise.length + 1, 'each factor has its own, and none is 0');
  for (const grid of ['3x2', '1x5']) near(t, await noiseOf({ grid }), noise, 1e-14, grid);
  t.ok(
    (await noiseOf({ seed: 1 })).every((value, i) => value !== noise[i]),
    'another seed',
  );
});

t.test('huge values give a finite model or a named error, and never a saved NaN', async (t) => {
  for (const [a, b] of [
    [1.7e9, 1.6e9],
    [1.7e160, 1.6e160],
    [1.7e-170, 1.6e-170],
  ]) {
    for (const loss of ['logistic', 'squared']) {
      const output = scratch(t).path('model');
      const data = lines(`4 1:1 3:1 5:${a} / 2 2:1 4:1 5:${b}`);
      const found = await train(cluster, data, { loss, factors: 2, maxIterations: 10, output }).catch(
        (error) => error,
      );
      if (found instanceof JobError) {
        t.match(
          [found.message, existsSync(output)],
          [/^numerical error/, false],
          `${loss} at ${a} is refused`,
        );
        continue;
      }
      const { intercept, weights, factors } = await exported(output);
      const { scores } = found.model.predict({ 1: 1, 3: 1, 5: a });
      t.ok([intercept, weights, factors, scores].flat(2).every(Number.isFinite), `${loss} at ${a}`);
    }
  }
});

t.test('a factorization machine has one score', async (t) => {
  for (const name of ['softmax', 'softmax on two classes', 'one-vs-rest logistic']) {
    const { text, settings } = MODELS[name];
    await t.rejects(train(cluster, lines(text), { ...settings, factors: 2 }), {
      name: 'InputError',
      message: /one score/,
    });
  }
});

t.test('a column that lies far from 0 gets a warning, and a constant one does not', async (t) => {
  const warningsWith = async (level) => {
    const rows = Array.from({ length: 30 }, (_, k) => ({ one: 1e9, when: level + (k % 7), y: k / 4 }));
    const { warnings } = (await train(cluster, { rows }, { factors: 2, maxIterations: 1 })).summary;
    return warnings.filter((each) => each.includes('far from 0'));
  };
  t.match(await warningsWith(2020), [/the feature when lies/]);
  t.same(await warningsWith(20), []);
});

t.test('a stray cell or a far column never passes for converged short of the optimum', async (t) => {
  const clean = Array.from({ length: 300 }, (_, k) => {
    const [a, b, c, noise] = [1.7, 2.9, 4.3, 7.1].map((pace) => Math.sin(pace * k * k));
    return { a, b, c, y: k > 0 && 2 * a + b * c + noise > 0 ? 1 : 0 };
  });
  const fit = async (rows, options) =>
    (await train(cluster, { rows }, { label: 'y', l2: 1e-3, ...options })).summary;
  for (const [what, rows] of [
    ['a cell of -1e6', clean.with(0, { ...clean[0], a: -1e6 })],
    ['a cell of -1e9', clean.with(0, { ...clean[0], a: -1e9 })],
    ['a column of 1e9 ± 1000', clean.map((row) => ({ ...row, a: 1e9 + 1000 * row.a }))],
  ]) {
    for (const options of [{ loss: 'logistic' }, { loss: 'poisson' }, { loss: 'logistic', l1: 1e-4 }]) {
      // The linear model is the machine whose factors are 0, so no minimum worth the name is above it.
      const [linear, machine] = [
        await fit(rows, options),
        await fit(rows, { ...options, factors: 2, maxIterations: 60 }),
      ];
      const excess = machine.objective / linear.objective - 1;
      const label = `${JSON.stringify(options)} with ${what}`;
      t.ok(linear.converged && (excess <= 1e-4 || (!machine.converged && machine.gap > 0.01)), label);
    }
  }
  t.ok((await fit(clean, { factors: 2 })).converged, 'and the clean rows converge');
});
