/** Small problems that are hard on purpose. A seed decides all of one. */
import { seeded } from '../support/data.js';

const LOSSES = ['logistic', 'squared-hinge', 'hinge', 'squared', 'quantile', 'softmax'];
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

function drawsFrom(seed) {
  const random = seeded(seed);
  return {
    random,
    chance: (share) => random() < share,
    pick: (list) => list[Math.floor(random() * list.length)],
    whole: (least, most) => least + Math.floor(random() * (most - least + 1)),
    decades: (least, most) => 10 ** (least + (most - least) * random()),
    normal: () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random()),
  };
}

function labelsFor(loss, latent, { chance, whole, decades, normal, pick }, traits) {
  const isExact = chance(0.15);
  if (isExact) traits.push('separable or exact');
  const scoresOf = () => {
    const truth = latent.map(() => normal() / Math.sqrt(latent.length));
    return latent[0].map((_, i) =>
      truth.reduce((s, w, j) => s + w * latent[j][i], isExact ? 0 : normal() / 2),
    );
  };
  if (loss === 'softmax') {
    const scores = times(3, scoresOf);
    const best = (i) => scores.reduce((top, own, k) => (own[i] > scores[top][i] ? k : top), 0);
    return latent[0].map((_, i) => (i < 3 ? i : best(i)));
  }
  if (loss !== 'squared' && loss !== 'quantile')
    return scoresOf().map((s, i) => ((i < 2 ? i - 0.5 : s) > 0 ? 1 : -1));
  const unit = chance(0.5) ? decades(-6, 9) : 1;
  const origin = chance(0.3) ? unit * decades(0, 9) : 0;
  const labels = scoresOf().map((s) => origin + unit * s);
  if (chance(0.25)) {
    traits.push('a stray label');
    labels[whole(0, labels.length - 1)] = origin + pick([-1, 1]) * unit * decades(3, 13);
  }
  return labels;
}

function penaltyFor({ pick, decades }) {
  return pick([
    {},
    {},
    { c: decades(-3, 4) },
    { l2: 0 },
    { l1: decades(-5, -1) },
    { l1: decades(-5, -1), l2: decades(-6, 0) },
    { lower: 0 },
    { lower: -decades(-2, 1), upper: decades(-2, 1), l2: pick([0, 1e-3]) },
  ]);
}

export function hardProblem(seed) {
  const draws = drawsFrom(seed);
  const { chance, pick, whole, decades, normal } = draws;
  const loss = pick(LOSSES);
  const isWide = loss !== 'softmax' && chance(0.1);
  const [rows, features] = isWide ? [whole(80, 220), whole(101, 115)] : [whole(20, 150), whole(1, 8)];
  const traits = [];

  const latent = times(features, () => (chance(0.2) ? () => Number(chance(0.3)) : normal)).map((draw) =>
    times(rows, draw),
  );
  if (features > 1 && chance(0.3)) {
    const distance = pick([0, decades(-8, -2)]);
    traits.push(`twins ${distance.toExponential(0)} apart`);
    latent[1] = latent[0].map((x) => x + distance * normal());
  }
  const y = labelsFor(loss, latent, draws, traits);

  const oddShare = pick([0, 0.3, 1]);
  const columns = latent.map((column) => {
    const unit = chance(oddShare) ? decades(-6, 12) : 1;
    const origin = chance(oddShare / 2) ? Math.min(1e12, unit * decades(0, 10)) : 0;
    return column.map((x) => origin + unit * x);
  });
  if (oddShare > 0) traits.push('odd units');
  if (chance(0.25)) {
    traits.push('a stray cell');
    pick(columns)[whole(0, rows - 1)] = pick([999_999_999, -9999, decades(4, 13)]);
  }
  const rowWeights = chance(0.25)
    ? times(rows, (i) => (i > 2 && chance(0.1) ? 0 : decades(-6, 6)))
    : undefined;
  if (rowWeights) traits.push('extreme weights');

  const settings = {
    loss,
    ...(loss === 'quantile' && { quantile: pick([0.1, 0.5, 0.9]) }),
    ...penaltyFor(draws),
    ...(chance(0.2) && { intercept: false }),
    ...(chance(0.25) && { gap: pick([1e-2, 1e-4]) }),
  };
  const x = times(rows, (i) => columns.map((column) => column[i]));
  return {
    name: `seed ${seed}, ${rows} × ${features}, ${[JSON.stringify(settings), ...traits].join(', ')}`,
    text: x.map((row, i) => [y[i], ...row.map((value, j) => `${j + 1}:${value}`)].join(' ')),
    x,
    y,
    settings,
    rowWeights,
  };
}
