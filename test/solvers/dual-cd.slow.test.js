import t from 'tap';
import { train, tune } from '#src/index';
import { availableKernels } from '#src/kernels/index';
import { lines, needsRealData, realData, seeded, synthetic, textLike } from '../support/data.js';
import { agreementOf } from '../support/solvers.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 2 });
const solver = 'dual-cd';
const LOSSES = ['logistic', 'squared-hinge', 'hinge', 'squared', 'quantile'];
const isRegression = (loss) => loss === 'squared' || loss === 'quantile';
const textFor = (loss, shape) =>
  synthetic({ rows: 150, features: 60, perRow: 8, regression: isRegression(loss), ...shape });

const agrees = agreementOf(solver, cluster);

for (const loss of LOSSES) {
  t.test(loss, async (t) => {
    const data = lines(textFor(loss));
    const random = seeded(2);
    const rowWeights = Array.from({ length: 150 }, () => Math.floor(4 * random()));
    for (const more of [
      { grid: '1x1' },
      { grid: '3x1', intercept: false, c: 10 },
      { grid: '2x3', c: 1e-3 },
      { standardize: true, c: 0.1 },
      { standardize: true, c: 0.1, intercept: false },
      { precision: 'f32' },
    ])
      await agrees(
        t,
        data,
        { loss, ...(loss === 'quantile' && { quantile: 0.8 }), ...more },
        JSON.stringify(more),
      );
    await agrees(t, data, { loss, rowWeights }, 'row weights, some of them 0');
    const long = textFor(loss, { rows: 40, features: 2000, perRow: 60 });
    for (const grid of ['1x2', '2x2']) await agrees(t, lines(long), { loss, grid }, `long rows on ${grid}`);
    const ones = long.map((line) => line.replace(/:\S+/g, ':1'));
    await agrees(t, lines([...ones, '1', '-1']), { loss }, 'entries of 1, and empty rows');
    const offset = textFor(loss).map((line, row) => `${line} 61:7 62:${100 + (row % 3)}`);
    await agrees(t, lines(offset), { loss }, 'a constant column, and one far from 0');
  });
}

t.test('one-vs-rest classes, and dense tiles', async (t) => {
  const text = synthetic({ rows: 120, features: 6, perRow: 12 }).map((line, row) =>
    line.replace(/^\S+/, (y) => Number(y) + 1 + Number(row % 3 === 0)),
  );
  for (const loss of ['hinge', 'squared-hinge']) await agrees(t, lines(text), { loss, grid: '2x1' }, loss);
});

t.test('the weights are those of a closed form', async (t) => {
  // Two rows at ±1 with a hard margin, and ridge regression on one row: w = x y / (x² + l2).
  const svm = await fit(cluster, lines('1 1:3 / -1 1:1'), { loss: 'hinge', c: 100, solver, gap: 1e-10 });
  t.ok(Math.abs(svm.w[0] - 1) < 1e-6 && Math.abs(svm.b + 2) < 1e-6);
  const ridge = await fit(cluster, lines('5 1:2'), { loss: 'squared', l2: 1, intercept: false, solver });
  t.ok(Math.abs(ridge.w[0] - 2) < 1e-12);
});

t.test('every set of kernels solves it, and those of one family to the same bits', async (t) => {
  const digests = {};
  t.teardown(() => delete process.env.THALWEG_KERNELS);
  for (const kernels of availableKernels()) {
    process.env.THALWEG_KERNELS = kernels;
    const own = await clusterFor(t, { threads: 1 });
    for (const loss of LOSSES)
      await agrees(t, lines(textFor(loss)), { loss, grid: '2x1' }, `${loss} on ${kernels}`, own);
    const { summary } = await train(own, lines(textFor('logistic')), { solver });
    t.equal(summary.kernels, kernels);
    digests[kernels] = summary.digest;
  }
  if (digests.avx512) t.equal(digests.avx512, digests.avx2);
});

t.test('rows that are nearly the same do not hold the others back', async (t) => {
  const text = textLike(2000, 40_000, 30);
  const twins = text.slice(0, 5).map((line) => `${line.replace(/^\S+/, (y) => -y)} 40001:0.02`);
  const { summary } = await train(cluster, lines([...text, ...twins]), { loss: 'hinge', c: 100, solver });
  t.match(summary, { converged: true, iterations: 1 });
  t.ok(summary.passes < 100, `${summary.passes} passes`);
});

t.test('it is refused where there is no dual to descend', async (t) => {
  for (const more of [
    { l2: 0 },
    { loss: 'softmax' },
    { factors: 2 },
    { l1: 0.1 },
    { batches: 2 },
    { lower: 0 },
  ])
    await t.rejects(train(cluster, lines(textFor('logistic')), { solver, ...more }), {
      name: 'InputError',
      message: /^dual-cd (needs a linear model with an L2 penalty|cannot work with).*; use /,
    });
});

t.test('a run that cannot close its gap says so', async (t) => {
  const scaled = textFor('hinge').map((line, row) => `${line} 61:${1e5 * Math.sin(row)}`);
  const { summary } = await train(cluster, lines(scaled), { loss: 'hinge', solver, maxIterations: 3 });
  t.match(summary, { converged: false, reason: 'max-iterations', remedy: /--solver newton/ });
});

t.test('threads that share the passes give the model of one', async (t) => {
  const [data, settings] = [lines(textLike(2000, 20_000, 250)), { solver, c: 10, grid: '2x4' }];
  const [shared, alone] = [
    await fit(cluster, data, settings),
    await fit(await clusterFor(t, { threads: 1 }), data, settings),
  ];
  t.match(shared.summary, { converged: true, digest: alone.summary.digest });
});

t.test('auto', async (t) => {
  const text = textLike(1500, 30_000, 40);
  const choiceOn = async (data, settings, on = cluster) => {
    const { summary, notices } = await fit(on, lines(data), { maxIterations: 0, ...settings });
    return `${summary.solver}: ${notices.join()}`;
  };
  t.match(await choiceOn(text, { loss: 'hinge' }), /^dual-cd/);
  t.match(await choiceOn(text, { c: 100 }), /^dual-cd/);
  t.match(await choiceOn(text, { c: 0.01 }), /^lbfgs/, 'a strong penalty leaves L-BFGS little to do');
  t.match(await choiceOn(text, { c: 100, tolerance: 1e-6 }), /^lbfgs/, 'a tolerance is of the gradient');
  const table = synthetic({ rows: 12_000, features: 30, perRow: 15 });
  t.match(await choiceOn(table, { loss: 'hinge', c: 0.1 }), /^dual-cd/, 'at a kink it may beat Newton');
  t.match(await choiceOn(table, { loss: 'hinge', c: 100 }), /^newton/, 'but not under a weak penalty');
  t.match(await choiceOn(table, { c: 0.1 }), /^newton/, 'nor on a smooth loss');
  const weak = { loss: 'hinge', c: 100 };
  t.match(await choiceOn(textLike(20_000, 100, 12), weak), /^newton/, 'Newton soon finds the rows on a kink');
  t.match(await choiceOn(textLike(20_000, 600, 12), weak), /^dual-cd/, 'unless many features put many there');
  const scaled = text.map((line, row) => `${line} 30001:${1e3 * Math.sin(row)}`);
  t.match(await choiceOn(scaled, { loss: 'hinge' }), /^tron/, 'a large column that all rows have');
  t.match(
    await choiceOn(textLike(3000, 30_000, 40), { loss: 'hinge' }, await clusterFor(t, { memory: '1M' })),
    /^tron: .*dual-cd would be faster, but it needs .* on one host/,
  );
});

t.test('a path with folds gives what Newton gives', async (t) => {
  const settings = { loss: 'squared-hinge', steps: 4, folds: 3, gap: 1e-9 };
  const [own, best] = [
    await tune(cluster, lines(textFor('hinge')), { ...settings, solver }),
    await tune(cluster, lines(textFor('hinge')), { ...settings, solver: 'newton' }),
  ];
  t.match(own.summary, { solver, converged: true });
  t.ok(Math.abs(own.summary.objective / best.summary.objective - 1) < 1e-8);
});

t.test('known optima of the hinge loss', needsRealData, async (t) => {
  for (const [file, optimum] of [
    ['heart_scale', 0.3574010297],
    ['a9a', 0.3511503853],
  ]) {
    const { summary } = await train(cluster, realData(file), {
      loss: 'hinge',
      c: 1,
      intercept: false,
      solver,
    });
    const distance = summary.objective / optimum - 1;
    t.ok(summary.converged && distance > -1e-8 && distance <= summary.gap + 1e-8, file);
  }
});
