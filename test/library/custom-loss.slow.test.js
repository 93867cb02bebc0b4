import t from 'tap';
import { evaluate } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, scratch, synthetic } from '../support/data.js';
import { jsonFrom, thalweg } from '../support/processes.js';
import { clusterFor, fit, predictions } from '../support/training.js';
import { MODULES, open } from './support.js';

const cluster = await open(t);
const SHAPE = { rows: 200, features: 12, perRow: 4 };
const [classes, measurements] = [synthetic(SHAPE), synthetic({ ...SHAPE, regression: true })];

for (const [customLoss, loss, text, settings] of [
  ['myLogistic', 'logistic', classes, { solver: 'tron', grid: '2x2' }],
  ['myLogistic', 'logistic', classes, { l1: 0.01 }],
  ['myLogistic', 'logistic', classes, { solver: 'admm', grid: '2x1', tolerance: 1e-7 }],
  ['mySquared', 'squared', measurements, {}],
]) {
  t.test(`${customLoss} equals ${loss} with ${JSON.stringify(settings)}`, async (t) => {
    const data = lines(text);
    const [own, builtIn] = await Promise.all(
      [{ customLoss }, { loss }].map((which) =>
        fit(cluster, data, { tolerance: 1e-9, ...settings, ...which }),
      ),
    );
    t.has(own.summary, { loss: 'custom', converged: true });
    near(t, [own.b, ...own.w], [builtIn.b, ...builtIn.w], 1e-4, 'the weights');

    const bare = await clusterFor(t, { threads: 1 });
    const labelsOf = async ({ model }) => (await predictions(bare, model, data)).map(({ label }) => label);
    near(t, await labelsOf(own), await labelsOf(builtIn), 1e-4, 'predictions, which need no module');
    const [metrics, wanted] = await Promise.all(
      [own, builtIn].map(({ model }) => evaluate(bare, model, data)),
    );
    delete wanted.logLoss;
    t.strictSame(metrics.confusion, wanted.confusion);
    const numbersIn = (figures) => Object.values(figures).filter(Number.isFinite);
    near(t, numbersIn(metrics), numbersIn(wanted), 1e-4, 'the metrics, without logLoss');
  });
}

t.test('a loss with no curvature is refused by tron', async (t) => {
  await t.rejects(fit(cluster, lines(measurements), { customLoss: 'mySquared', solver: 'tron' }), {
    name: 'InputError',
    message: /tron needs second derivatives.*use lbfgs/,
  });
});

t.test('the command loads it on its workers', async (t) => {
  const { path, write } = scratch(t);
  const [data, model] = [write('data', classes), path('model')];
  const command = ['train', data, '--custom-loss', 'myLogistic', '--json', '-o', model];
  const summary = await jsonFrom(thalweg(t, [...command, '--module', MODULES[0], '--workers', 2]));
  t.equal(summary.digest, (await fit(cluster, data, { customLoss: 'myLogistic' })).summary.digest);
  t.match(await thalweg(t, ['predict', model, data, '--probabilities']), {
    status: 2,
    stderr: /probabilities/,
  });
  t.match(await thalweg(t, command), { status: 2, stderr: /myLogistic/ });
});
