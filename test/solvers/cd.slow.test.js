import t from 'tap';
import { train, tune } from '#src/index';
import { availableKernels } from '#src/kernels/index';
import { lines, seeded, synthetic, textLike } from '../support/data.js';
import { agreementOf } from '../support/solvers.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 2 });
const solver = 'cd';
const agrees = agreementOf(solver, cluster);
const textFor = (loss, shape) =>
  synthetic({ rows: 150, features: 60, perRow: 8, regression: loss === 'squared', ...shape });

for (const loss of ['logistic', 'squared-hinge', 'squared']) {
  t.test(loss, async (t) => {
    const random = seeded(2);
    const rowWeights = Array.from({ length: 150 }, () => Math.floor(4 * random()));
    for (const more of [
      { grid: '3x1', intercept: false, l1: 1e-4 },
      { grid: '2x3', l2: 0.01 },
      { standardize: true, rowWeights },
      { lower: -0.1, upper: 0.3 },
      { l1: 0, l2: 0.1, lower: 0.01 },
      { precision: 'f32', l2: 0.01 },
    ])
      await agrees(t, lines(textFor(loss)), { loss, l1: 0.003, ...more }, Object.keys(more).join());
    const ones = textFor(loss, { rows: 40, features: 300, perRow: 30 }).map((line) =>
      line.replace(/:\S+/g, ':1'),
    );
    await agrees(
      t,
      lines([...ones, '1', '-1']),
      { loss, l1: 0.02 },
      'entries of 1, twin columns and empty rows',
    );
    const offset = textFor(loss).map((line, row) => `${line} 61:7 62:${100 + (row % 3)}`);
    await agrees(t, lines(offset), { loss, l1: 0.003 }, 'a constant column, and one far from 0');
  });
}

t.test('one huge cell does not hold its column back', async (t) => {
  for (const loss of ['logistic', 'squared-hinge'])
    for (const cell of [1e4, -1e4, 1e6, -1e6, 1e12]) {
      const text = textFor(loss).map((line, row) => {
        const label = Math.sign(Number.parseInt(line) - 0.5);
        return `${line} 61:${row === 7 ? cell * label : label + 2 * Math.sin(row)}`;
      });
      const settings = { loss, l1: 0.005, maxIterations: 10 };
      const { summary: own } = await train(cluster, lines(text), { ...settings, solver });
      const { summary: best } = await train(cluster, lines(text), { loss, l1: 0.005, solver: 'newton' });
      t.ok(own.converged && Math.abs(own.objective / best.objective - 1) < 1e-6, `${loss}, ${cell}`);
    }
});

t.test('one-vs-rest classes, and dense tiles', async (t) => {
  const text = synthetic({ rows: 120, features: 6, perRow: 12 }).map((line, row) =>
    line.replace(/^\S+/, (y) => Number(y) + 1 + Number(row % 3 === 0)),
  );
  await agrees(t, lines(text), { loss: 'squared-hinge', l1: 0.01, grid: '2x2' }, 'four classes');
});

t.test('the lasso on columns that share no row is a soft threshold', async (t) => {
  // w = S(x y / n, l1) / (x² / n)
  const data = lines('6 1:2 / -3 2:1 / 0.5 3:1');
  const { w } = await fit(cluster, data, { loss: 'squared', l1: 0.5, intercept: false, solver });
  t.ok(Math.abs(w[0] - 2.625) < 1e-9 && Math.abs(w[1] + 1.5) < 1e-9);
  t.equal(w[2], 0);
});

t.test('a feature that the loss does not pull on at first joins a later set', async (t) => {
  // The label is the first feature less the second, and the second alone says nothing of it.
  const data = lines('1 1:2 2:1 / -1 2:1 / 1 2:-1 / -1 1:-2 2:-1');
  const { w, summary } = await fit(cluster, data, { loss: 'squared', l1: 0.01, solver });
  t.ok(Math.abs(w[0] - 0.98) < 1e-8 && Math.abs(w[1] + 0.97) < 1e-8 && summary.iterations > 1);
});

t.test('more features want to move than a set has room for', async (t) => {
  const [data, settings] = [lines(textLike(1500, 30_000, 40)), { l1: 2e-5, grid: '2x2' }];
  const { summary: own } = await train(cluster, data, settings);
  const { summary: other } = await train(cluster, data, { ...settings, solver: 'owlqn', maxIterations: 60 });
  const { summary: best } = await train(cluster, data, { ...settings, gap: 1e-13 });
  t.match(own, { solver, converged: true });
  t.ok(own.objective <= other.objective && own.objective / best.objective - 1 <= own.gap + 1e-12);
});

t.test('every set of kernels solves it, and those of one family to the same bits', async (t) => {
  const digests = {};
  t.teardown(() => delete process.env.THALWEG_KERNELS);
  for (const kernels of availableKernels()) {
    process.env.THALWEG_KERNELS = kernels;
    const [own, settings] = [await clusterFor(t, { threads: 1 }), { l1: 1e-3, grid: '2x2' }];
    await agrees(t, lines(textFor('logistic')), settings, kernels, own);
    const { summary } = await train(own, lines(textFor('logistic')), { ...settings, solver });
    t.equal(summary.kernels, kernels);
    digests[kernels] = summary.digest;
  }
  if (digests.avx512) t.equal(digests.avx512, digests.avx2);
});

t.test('it is refused where it has no model to descend', async (t) => {
  for (const more of [{ loss: 'hinge' }, { loss: 'softmax' }, { factors: 2 }, { batches: 2 }])
    await t.rejects(train(cluster, lines(textFor('logistic')), { solver, l1: 0.1, ...more }), {
      name: 'InputError',
      message: /^cd (needs a linear model|cannot work with).*; use /,
    });
});

t.test('auto says so if memory keeps it from cd', async (t) => {
  const small = await clusterFor(t, { memory: '1M' });
  const { summary, notices } = await fit(small, lines(textLike(3000, 30_000, 40)), {
    l1: 1e-4,
    maxIterations: 0,
  });
  t.match(
    `${summary.solver}: ${notices.join()}`,
    /^owlqn: .*; cd would be faster, but it needs .* on one host/,
  );
});

t.test('folds side by side give what Newton gives one after another', async (t) => {
  const settings = { penalty: 'l1', steps: 5, folds: 12, gap: 1e-10 };
  const data = lines(textFor('logistic', { features: 10 }));
  const own = (await tune(cluster, data, { ...settings, solver })).summary.path;
  const best = (await tune(cluster, data, { ...settings, solver: 'newton' })).summary.path;
  t.strictSame(
    own.map(({ nonzeroWeights }) => nonzeroWeights),
    best.map(({ nonzeroWeights }) => nonzeroWeights),
  );
  t.ok(own.every(({ loss, converged }, k) => converged && Math.abs(loss / best[k].loss - 1) < 1e-4));
});

t.test('along a path of near values, one working set settles each fit', async (t) => {
  const values = Array.from({ length: 12 }, (_, k) => 0.002 * 0.9 ** k);
  const data = lines(textLike(600, 3000, 30));
  const { path } = (await tune(cluster, data, { solver, penalty: 'l1', values, folds: 2 })).summary;
  t.match(
    path,
    values.map(() => ({ converged: true, iterations: 2 })),
  );
});
