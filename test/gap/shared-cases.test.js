/** The same faults on the files that showed them, where those are at hand. */
import t from 'tap';
import { evaluate } from '#src/index';
import { near } from '../support/assertions.js';
import { needsRealData, realData } from '../support/data.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });

for (const [file, settings, wanted] of [
  ['arrivals', {}, { objective: [4.7189, 1e-4], rmse: [1.398, 1e-3] }],
  ['sentinel-1e9', { loss: 'hinge' }, { accuracy: [0.815, 0.003] }],
  ['sentinel-1e9', { loss: 'squared-hinge' }, { accuracy: [0.815, 0.003] }],
  ['sentinel-1e9', { precision: 'f32' }, { accuracy: [0.815, 0.003], objective: [0.379431, 1e-6] }],
  ['sentinel-1e13', {}, { accuracy: [0.815, 0.003], objective: [0.379431, 1e-6] }],
  ['label-outlier', { quantile: 0.5, l2: 0 }, { slope: [1.988, 1e-3], b: [-0.02, 1e-3] }],
  ['microseconds', { loss: 'squared' }, { slope: [2, 1e-3] }],
  ['large-labels', {}, { objective: [0.53259334, 1e-8] }],
  ['prices', { quantile: 0.5 }, { slope: [50_000, 0.02] }],
  ['one-morning', {}, { rmse: [0, 0.1] }],
]) {
  t.test(`${file} with ${JSON.stringify(settings)}`, needsRealData, async (t) => {
    const data = realData(`../cases/${file}.csv`);
    const { model, summary, w, b } = await fit(cluster, data, { label: 'y', ...settings });
    const found = { ...summary, ...(await evaluate(cluster, model, data)), slope: w[0], b };
    t.ok(summary.converged);
    for (const [name, [value, within]] of Object.entries(wanted)) near(t, found[name], value, within, name);
  });
}
