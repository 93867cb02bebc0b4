import t from 'tap';
import { train, tune } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, seeded, synthetic } from '../support/data.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const SHAPE = { rows: 400, features: 25, perRow: 6 };
const [classes, measurements] = [synthetic(SHAPE), synthetic({ ...SHAPE, regression: true })];

/** Dense rows of correlated columns, in several classes. */
function correlated(rows, features, count) {
  const random = seeded(3);
  return Array.from({ length: rows }, () => {
    let walk = 0;
    const x = Array.from({ length: features }, () => (walk += random() - 0.5));
    const scores = Array.from({ length: count }, (_, k) => x[3 * k + 1] - x[3 * k] + random() / 2);
    return [scores.indexOf(Math.max(...scores)), ...x.map((value, j) => `${j + 1}:${value.toFixed(4)}`)].join(
      ' ',
    );
  });
}

t.test('least squares takes one step, on any grid', async (t) => {
  const fitted = (grid) => fit(cluster, lines(measurements), { loss: 'squared', grid });
  const whole = await fitted('1x1');
  for (const grid of ['3x1', '2x3']) {
    const { summary, w } = await fitted(grid);
    t.match(summary, { solver: 'newton', iterations: 1, converged: true, gapIsProven: true }, grid);
    near(t, w, whole.w, 1e-9);
  }
});

t.test('equal columns share their weight, with no penalty to tell them apart', async (t) => {
  const rows = [1, 2, 4, 7].map((x) => `${3 * x + 1} 1:${x} 2:${x} 3:5`);
  const { w, b, summary } = await fit(cluster, lines(rows), { loss: 'squared', l2: 0, solver: 'newton' });
  t.ok(summary.converged);
  near(t, [w[0] + w[1], w[2], b], [3, 0, 1], 1e-9);
  near(t, w[0], w[1], 1e-2);
});

t.test('zeros and bounds are met exactly, where OWL-QN finds them', async (t) => {
  const fitted = (more) => fit(cluster, lines(classes), { l1: 0.004, lower: -0.7, upper: 0.4, ...more });
  const [newton, owlqn] = [
    await fitted({ solver: 'newton' }),
    await fitted({ solver: 'owlqn', tolerance: 1e-10 }),
  ];
  const restsOf = ({ w }) => w.map((each) => ([0, -0.7, 0.4].includes(each) ? each + 0 : null));
  t.strictSame(restsOf(newton), restsOf(owlqn));
  t.equal(new Set(restsOf(newton)).size, 4, 'there are weights of each kind');
  near(t, newton.w, owlqn.w, 1e-6);
});

t.test('a looser gap ends sooner, and is a true bound', async (t) => {
  const summaryAt = async (gap) => (await train(cluster, lines(classes), { gap, solver: 'lbfgs' })).summary;
  const [loose, tight] = [await summaryAt(1e-2), await summaryAt(1e-12)];
  t.ok(loose.iterations < tight.iterations);
  t.ok(loose.gapIsProven && loose.gap <= 1e-2 && loose.gap >= 1 - tight.objective / loose.objective);
});

t.test('a tolerance keeps its rule, and the gap is still told', async (t) => {
  const { summary } = await train(cluster, lines(classes), { tolerance: 0.01, solver: 'lbfgs' });
  t.match(summary, { reason: 'gradient-tolerance', gapIsProven: true });
  t.ok(summary.gap > 1e-6);
});

t.test('auto passes over a Hessian that is too large, and newton refuses it', async (t) => {
  const data = lines(synthetic({ rows: 200, features: 9000, perRow: 30 }));
  const { summary, notices } = await fit(cluster, data, { loss: 'logistic' });
  t.match(summary, { solver: 'dual-cd', converged: true, gapIsProven: true });
  t.match(notices, [/the Hessian is too large to form/]);
  await t.rejects(train(cluster, data, { solver: 'newton' }), {
    name: 'InputError',
    message: /4096 unknowns/,
  });
});

t.test("each class's block of the Hessian saves most of the iterations of softmax", async (t) => {
  const data = lines(correlated(600, 40, 5));
  const summaryOf = async (more) => (await train(cluster, data, { solver: 'lbfgs', c: 10, ...more })).summary;
  const [blocks, plain] = [await summaryOf(), await summaryOf({ pairs: 10 })];
  t.ok(
    blocks.converged && 4 * blocks.iterations < plain.iterations,
    `${blocks.iterations} against ${plain.iterations}`,
  );
  near(t, blocks.objective, (await summaryOf({ solver: 'newton' })).objective, 1e-9);
});

for (const [penalty, values, settings] of [
  ['l1', [0.02, 0.01, 0.009, 0.0089, 0.001, 0.00099, 0], { loss: 'logistic' }],
  ['l2', [1, 0.1, 0.099, 0.001], { loss: 'squared-hinge', lower: -0.2 }],
  ['l1', [0.02, 0.01, 0.001], { loss: 'squared' }],
]) {
  t.test(
    `a path of ${penalty} has the losses of separate fits, with ${JSON.stringify(settings)}`,
    async (t) => {
      const data = lines(settings.loss === 'squared' ? measurements : classes);
      const shared = { ...settings, folds: 3, ...(penalty === 'l1' && { l2: 1e-3 }) };
      const { path } = (await tune(cluster, data, { ...shared, penalty, values, gap: 1e-10 })).summary;
      for (const { value, loss, converged } of path) {
        const apart = { ...shared, [penalty]: value, solver: 'owlqn', tolerance: 1e-10 };
        t.ok(converged);
        near(t, loss, (await train(cluster, data, apart)).summary.heldOut.loss, 1e-5, `at ${value}`);
      }
    },
  );
}
