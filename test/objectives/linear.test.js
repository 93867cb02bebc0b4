import t from 'tap';
import { startScoring } from '#src/jobs/scoring';
import { loadData } from '#src/jobs/training/loading';
import { formulate } from '#src/jobs/training/supervised';
import { VectorSpace } from '#src/vector/space';
import { near } from '../support/assertions.js';
import { lines, seeded, synthetic } from '../support/data.js';
import { LOSSES, objectiveOf } from '../support/reference.js';
import { clusterFor, dot } from '../support/training.js';

const cluster = await clusterFor(t);

async function objectiveOn(t, rows, settings) {
  const job = startScoring(cluster, {});
  t.teardown(() => job.close(true));
  const all = { grid: '3x2', ...settings };
  const { problem, weightsOf } = await formulate(await loadData(job, { data: [lines(rows)] }, all), all);
  const vector = (values) => new VectorSpace(job, problem.start.layout).from(values).persist();
  return { objective: problem.objectiveAt(0, 0), weightsOf, vector };
}

const [FEATURES, L2, H] = [6, 0.3, 1e-6];

for (const loss of Object.keys(LOSSES)) {
  for (const variant of [{}, { intercept: false }, { standardize: true }]) {
    t.test(`${loss} ${JSON.stringify(variant)}`, async (t) => {
      const rows = synthetic({ rows: 40, features: FEATURES, perRow: 4, regression: loss === 'squared' });
      const { objective, weightsOf, vector } = await objectiveOn(t, rows, { loss, l2: L2, ...variant });
      const random = seeded(3);
      const [z, d] = [0, 1].map(() => Array.from({ length: FEATURES + 1 }, () => random() - 0.5));
      const at = (values) => objective.evaluate(vector(values));
      const point = await at(z);

      const differences = [];
      for (const j of z.keys()) {
        const [up, down] = await Promise.all([H, -H].map((h) => at(z.with(j, z[j] + h))));
        differences.push((up.value - down.value) / (2 * H));
      }
      near(t, await point.gradient.toArray(), differences, 1e-8, 'the gradient matches finite differences');

      if (!variant.standardize) {
        const [b, ...w] = await (await weightsOf(point.x)).toArray();
        near(t, point.value, objectiveOf(rows, { w, b }, { loss, l2: L2 }), 1e-13, 'the value is as defined');
      }

      const direction = vector(d);
      const gradientAlong = async (h) => (await at(z.map((value, j) => value + h * d[j]))).gradient.toArray();
      const [ahead, behind] = [await gradientAlong(H), await gradientAlong(-H)];
      const product = await (await objective.hessian(point)).times(direction);
      const change = ahead.map((value, j) => (value - behind[j]) / (2 * H));
      near(t, await product.toArray(), change, 1e-8, 'a Hessian product matches finite differences');

      const trial = await objective.trial(
        point,
        direction,
        0.7,
        await objective.trial(point, direction, 2, null),
      );
      const fresh = await at(z.map((value, j) => value + 0.7 * d[j]));
      const gradient = await fresh.gradient.toArray();
      near(t, [trial.value, trial.slope], [fresh.value, dot(gradient, d)], 1e-13, 'a trial on cached scores');
      near(
        t,
        await objective.accept(point, direction, trial).gradient.toArray(),
        gradient,
        1e-13,
        'its point',
      );
    });
  }
}

t.test('the logistic loss is exact at a margin of −900', async (t) => {
  const settings = { loss: 'logistic', l2: 0, intercept: false };
  const { objective, weightsOf, vector } = await objectiveOn(t, '0 1:900 / 1 1:-900', settings);
  const [, unit] = await (await weightsOf(vector([0, 1]))).toArray();
  const { value, gradient } = await objective.evaluate(vector([0, 1 / unit]));
  near(t, [value, (await gradient.toArray())[1] / unit], [900, 900], 1e-14);
});
