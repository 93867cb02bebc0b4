import t from 'tap';
import { lossCode, SCALAR_LOSS_NAMES } from '#src/kernels/losses';
import { LOSSES } from '#src/losses/index';
import { near } from '../support/assertions.js';
import { SETS } from './sets.js';

function lossOfRow(kernels, loss, target, score, weight = 1) {
  const [totals, slopes, curvatures] = [2, 1, 1].map((length) => new Float64Array(length));
  const row = [target, weight, score].map((x) => Float64Array.of(x));
  kernels.loss(
    lossCode(loss, { parameter: loss === 'tweedie' ? 1.5 : 0.3, smoothing: 0.25 }),
    ...row,
    null,
    0,
    totals,
    slopes,
    curvatures,
  );
  return [totals[0], slopes[0], curvatures[0]];
}

for (const [name, kernels] of SETS) {
  t.test(`${name}: slopes and curvatures match finite differences`, async (t) => {
    const h = 1e-5;
    for (const loss of SCALAR_LOSS_NAMES) {
      const [derivatives, differences] = [[], []];
      const { domain } = LOSSES[loss];
      for (const target of domain ? [Number(domain === 'positive'), 2.5] : [-1, 1]) {
        for (const score of [-2.5, -0.9, 0, 0.4, 1.1, ...(domain ? [] : [-30, 12])]) {
          const [below, at, above] = [-h, 0, h].map((step) =>
            lossOfRow(kernels, loss, target, score + step, 1.5),
          );
          derivatives.push(at[1], at[2]);
          differences.push(...[0, 1].map((order) => (above[order] - below[order]) / (2 * h)));
        }
      }
      near(t, derivatives, differences, 1e-8, loss);
    }
  });

  t.test(`${name}: the logistic loss is exact at any margin`, async (t) => {
    const matrix = [Uint32Array.of(0, 1), Uint16Array.of(1), Float64Array.of(900), 2];
    const [scores, gradient] = [new Float64Array(1), new Float64Array(2)];
    kernels.multiply(...matrix, Float64Array.of(0, 1), 1, scores);
    const [value, slope] = lossOfRow(kernels, 'logistic', -1, scores[0]);
    kernels.multiplyTransposed(...matrix, Float64Array.of(slope), 1, gradient);
    t.same([value, gradient[1]], [900, 900], '`0 1:900` at w = 1');
    near(t, lossOfRow(kernels, 'logistic', 1, 0), [Math.LN2, -0.5, 0.25], 1e-15, 'no margin');
    near(t, lossOfRow(kernels, 'logistic', 1, -1e300), [1e300, -1, 0], 0, 'a vast error');
    const tail = lossOfRow(kernels, 'logistic', 1, 600).map((x) => x / Math.exp(-600));
    near(t, tail, [1, -1, 1], 1e-14, 'a tiny loss keeps its digits');
  });

  t.test(`${name}: a score that is not finite`, async (t) => {
    for (const loss of SCALAR_LOSS_NAMES) {
      t.ok(Number.isNaN(lossOfRow(kernels, loss, 1, NaN)[0]), `${loss} does not hide NaN`);
      near(t, lossOfRow(kernels, loss, 1, -Infinity, 0), [0, 0, 0], 0, `${loss} ignores it at weight 0`);
      near(
        t,
        lossOfRow(kernels, loss, 1e200, 0, 0),
        [0, 0, 0],
        0,
        `${loss} ignores a huge target at weight 0`,
      );
    }
  });
}

function softmaxOfRow(kernels, targets, scores, weight = 1) {
  const [totals, slopes] = [new Float64Array(2), new Float64Array(scores.length)];
  const row = [targets, [weight], scores].map((values) => Float64Array.from(values));
  kernels.softmax(...row, null, 0, totals, slopes, null);
  return [totals[0], ...slopes];
}

t.test('softmax at extreme scores', async (t) => {
  for (const [name, kernels] of SETS) {
    near(t, softmaxOfRow(kernels, [0, 1, 0], [900, 0, -900]), [900, 1, -1, 0], 1e-15, `${name} is exact`);
    near(t, softmaxOfRow(kernels, [1, 0], [0, -Infinity]), [0, 0, 0], 0, `${name}: an impossible class`);
    near(t, softmaxOfRow(kernels, [1, 0], [NaN, Infinity], 0), [0, 0, 0], 0, `${name} ignores weight 0`);
    t.ok(Number.isNaN(softmaxOfRow(kernels, [1, 0], [0, NaN])[0]), `${name} does not hide NaN`);
  }
});
