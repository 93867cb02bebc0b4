/** Known results on real data sets, at default settings. THALWEG_TEST_ALL adds sector, which needs 1.6 GB. */
import { readFileSync } from 'node:fs';
import t from 'tap';
import { evaluate, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, needsRealData, realData } from '../support/data.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t);
const linesOf = (name) => readFileSync(realData(name), 'utf8').trimEnd().split(/\r?\n/);
const needsAll = {
  skip: needsRealData.skip || (!process.env.THALWEG_TEST_ALL && 'THALWEG_TEST_ALL is not set'),
};

t.setTimeout(600_000);

/** Trains, and holds the objective to the one listed for the file and flags. Adds the numbers in the row's note. */
async function meets(t, file, flags, settings, accuracy, data = realData(file)) {
  const row = linesOf('optima.tsv').find((line) => line.startsWith(`${file}\t`) && line.includes(flags));
  const [, , objective, note] = row.split('\t');
  const found = await fit(cluster, data, settings);
  t.ok(found.summary.converged, `it converges, in ${found.summary.iterations} iterations`);
  near(t, found.summary.objective / objective, 1, accuracy, `the objective is ${objective}`);
  return { ...found, noted: note.match(/\d+\.\d+/g)?.map(Number) };
}

for (const [file, held, options] of [
  ['letter.scale', 'letter.scale.t', needsRealData],
  ['yeast_train.txt', null, needsRealData],
  ['sector.scale', 'sector.t.scale', needsAll],
]) {
  t.test(`softmax on ${file}`, options, async (t) => {
    const { model, noted } = await meets(t, file, '--loss softmax', { loss: 'softmax', c: 1 }, 1e-6);
    if (held)
      near(t, (await evaluate(cluster, model, realData(held))).accuracy, noted, 0.002, 'the accuracy');
  });
}

for (const file of ['heart_scale', 'a9a']) {
  t.test(`hinge on ${file}`, needsRealData, (t) =>
    meets(t, file, '--loss hinge', { loss: 'hinge', c: 1, intercept: false }, 1e-4),
  );
}

for (const quantile of [0.1, 0.5, 0.9]) {
  t.test(`Engel's ${quantile} quantile`, needsRealData, async (t) => {
    const data = lines(
      linesOf('engel.csv')
        .slice(1)
        .map((line) => line.replace(/(.*),(.*)/, '$2 1:$1')),
    );
    const { w, b, noted } = await meets(
      t,
      'engel.csv',
      `--quantile ${quantile}`,
      { quantile, l2: 0 },
      1e-4,
      data,
    );
    near(t, [...w, b], noted, 1e-3, 'the slope and the intercept');
  });
}

t.test('eight factors on ijcnn1', needsRealData, async (t) => {
  const rows = linesOf('ijcnn1.val');
  const { model } = await train(cluster, lines(rows.slice(0, 12_000)), { l2: 1e-5, factors: 8 });
  const { auc } = await evaluate(cluster, model, lines(rows.slice(12_000)));
  t.ok(auc >= 0.985, `the AUC is ${auc}`);
});
