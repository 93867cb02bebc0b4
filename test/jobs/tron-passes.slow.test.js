import { readFileSync } from 'node:fs';
import t from 'tap';
import { train } from '#src/index';
import { needsRealData, realData } from '../support/data.js';
import { clusterFor } from '../support/training.js';

const GAPS = [1e-4, 1e-6];
/** The passes of liblinear-train 2.3.0 to each gap, from its log: 3, and 2 · CG + 3 for each iteration. */
const LIBLINEAR = [
  ['a9a', 'logistic', [201, 338]],
  ['a9a', 'squared-hinge', [71, 436]],
  ['w8a', 'logistic', [117, 142]],
  ['w8a', 'squared-hinge', [178, 211]],
];

t.test("TRON needs at most 1.5 times LIBLINEAR's passes over the data", needsRealData, async (t) => {
  const cluster = await clusterFor(t);
  const optima = readFileSync(realData('optima.tsv'), 'utf8').split('\n');
  for (const [file, loss, theirs] of LIBLINEAR) {
    const row = optima.find((line) => line.startsWith(`${file}\t--loss ${loss} -c 1 --no-intercept\t`));
    const optimum = Number(row.split('\t')[2]);
    const settings = { loss, c: 1, intercept: false, solver: 'tron' };
    const summaryOf = async (more) =>
      (await train(cluster, realData(file), { ...settings, ...more })).summary;
    const { history } = await summaryOf({});
    for (const [i, gap] of GAPS.entries()) {
      const maxIterations = history.findIndex((value) => value / optimum - 1 <= gap);
      const { passes } = await summaryOf({ maxIterations });
      t.ok(
        passes > 0 && passes <= 1.5 * theirs[i],
        `${file} ${loss} to ${gap}: ${passes} against ${theirs[i]}`,
      );
    }
  }
});
