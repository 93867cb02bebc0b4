/** Gradients and Hessian products against central differences, on a 3x2 grid. */
import t from 'tap';
import { startScoring } from '#src/jobs/scoring';
import { loadData } from '#src/jobs/training/loading';
import { formulate } from '#src/jobs/training/supervised';
import { VectorSpace } from '#src/vector/space';
import { near } from '../support/assertions.js';
import { lines, seeded } from '../support/data.js';
import { isKinked, MODELS } from '../support/models.js';
import { clusterFor, dot } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const H = 1e-6;

async function checkDerivatives(t, text, settings, rowWeights) {
  const job = startScoring(cluster, {});
  t.teardown(() => job.close(true));
  const all = { grid: '3x2', ...settings };
  const { problem } = await formulate(await loadData(job, { data: [lines(text)], rowWeights }, all), all);
  const objective = problem.objectiveAt(0, 0);
  const vector = (values) => new VectorSpace(job, problem.start.layout).from(values).persist();
  const random = seeded(3);
  const start = await problem.start.toArray();
  // The intercept's row has no factors.
  const isUsed = (j) => Number(j === 0 || j > (settings.factors ?? 0));
  const [z, d] = [0, 1].map(() => Array.from(start, (_, j) => isUsed(j) * (random() - 0.5)));
  const along = (direction, h) => objective.evaluate(vector(z.map((value, j) => value + h * direction[j])));
  const around = (direction) => Promise.all([H, -H].map((h) => along(direction, h)));
  const point = await along(d, 0);

  const probes = [0, 1, 2].map(() => z.map((_, j) => isUsed(j) * (random() - 0.5)));
  const alongProbes = async (gradient) => probes.map(dot.bind(null, await gradient.toArray()));
  const slopes = (await Promise.all(probes.map(around))).map(
    ([up, down]) => (up.value - down.value) / (2 * H),
  );
  near(t, await alongProbes(point.gradient), slopes, 1e-7, 'the gradient');

  const [trial, fresh] = [await objective.trial(point, vector(d), 0.7, null), await along(d, 0.7)];
  near(
    t,
    [trial.value, trial.slope],
    [fresh.value, dot(await fresh.gradient.toArray(), d)],
    1e-12,
    'a trial',
  );

  const [onAllRows] = await objective.sample([1], 1);
  near(t, await alongProbes(onAllRows(point.x)), slopes, 1e-7, 'the gradient on a sample of every row');

  if (settings.factors) return;
  const [up, down] = await around(d);
  const product = await (await objective.hessian(point)).times(vector(d));
  const change = up.gradient.minus(down.gradient).dividedBy(2 * H);
  near(
    t,
    await product.toArray(),
    await change.toArray(),
    isKinked(settings) ? 1e-6 : 1e-7,
    'the Hessian product',
  );
}

for (const [name, { text, settings }] of Object.entries(MODELS)) {
  t.test(name, (t) => checkDerivatives(t, text, settings));
  t.test(`${name}, with row weights, standardized and with no intercept`, (t) => {
    const rowWeights = text.map((_, i) => i % 3);
    return checkDerivatives(t, text, { ...settings, standardize: true, intercept: false }, rowWeights);
  });
}
