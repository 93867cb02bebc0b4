/** The hinge and quantile losses reach optima that lie on their kinks. */
import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, tableT } from '../support/data.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const LABELS = [2, 4, 5, 9, 300];

for (const solver of ['auto', 'lbfgs']) {
  t.test(`with no features the model is the quantile of the labels, by ${solver}`, async (t) => {
    for (const [unit, offset] of [
      [1, 0],
      [1e-9, 0],
      [1e9, 0],
      [1, 1e6],
    ]) {
      for (const [quantile, expected] of [
        [undefined, 5],
        [0.7, 9],
      ]) {
        const data = lines(LABELS.map((y) => `${offset + unit * y}`));
        const { b, summary } = await fit(cluster, data, { loss: 'quantile', quantile, solver });
        t.ok(summary.converged);
        near(
          t,
          (b - offset) / unit,
          expected,
          1e-3,
          `${offset} + ${unit} · ${expected}: ${(b - offset) / unit}`,
        );
      }
    }
  });

  t.test(`optima that are known exactly, by ${solver}`, async (t) => {
    for (const [what, text, options, expected] of [
      ['hinge on T', tableT(), { loss: 'hinge', l2: 0.01 }, [2, -1, 0.52]],
      ['the widest margin', '0 1:1 / 1 1:3 / 1 1:7', { loss: 'hinge', l2: 0.01 }, [1, -2, 0.005]],
      [
        'a line with an outlier',
        '1 1:0 / 3 1:1 / 55 1:2 / 7 1:3 / 9 1:4',
        { loss: 'quantile', l2: 0 },
        [2, 1, 5],
      ],
      ['a line with no error', '1 1:0 / 3 1:1 / 7 1:3', { quantile: 0.9, l2: 0 }, [2, 1, 0]],
      ['equal labels', '4 1:0 / 4 1:1', { quantile: 0.9 }, [0, 4, 0]],
    ]) {
      const { w, b, summary } = await fit(cluster, lines(text), { ...options, solver });
      t.ok(summary.converged, `${what} converges`);
      near(t, [...w, b], expected.slice(0, 2), 1e-3, what);
      near(t, summary.objective, expected[2], 1e-5, `${what}: the objective`);
    }
  });
}

t.test('a quantile must lie between 0 and 1, and belong to the quantile loss', async (t) => {
  const data = lines(LABELS.map(String));
  for (const quantile of [0, 1, -0.5, NaN])
    await t.rejects(train(cluster, data, { quantile }), { name: 'InputError', message: /quantile.*range/ });
  await t.rejects(train(cluster, data, { loss: 'squared', quantile: 0.5 }), /for the quantile loss/);
});
