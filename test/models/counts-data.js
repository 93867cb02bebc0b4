import { seeded } from '../support/data.js';

const random = seeded(5);
const exponential = () => -Math.log(1 - random());

function poisson(mean) {
  let count = 0;
  for (let time = exponential(); time < mean; time += exponential()) count++;
  return count;
}

/** Policies whose claims follow their age, area and years. `year` lies far from 0. */
export const POLICIES = Array.from({ length: 400 }, (_, k) => {
  const [age, area, years] = [
    18 + Math.floor(60 * random()),
    ['city', 'farm', 'town'][k % 3],
    0.1 + 2 * random(),
  ];
  const rate = Math.exp(1 - 0.02 * age + [0.4, -0.3, 0][k % 3]);
  const claims = poisson(rate * years);
  const cost = Array.from({ length: claims }, () => 300 * exponential()).reduce((a, b) => a + b, 0);
  const rest = {
    size: 1000 * rate * (exponential() + exponential()),
    any: Number(claims > 0),
    copies: 1 + (k % 4),
  };
  return { age, area, year: 2015 + (k % 7), years, logYears: Math.log(years), claims, cost, ...rest };
});

export const FEATURES = ['age', 'area', 'year'];

/** The options that leave just those features, beside the columns that the options name. */
export const withFeatures = (options) => ({
  ...options,
  ignore: Object.keys(POLICIES[0]).filter((name) => ![...FEATURES, ...Object.values(options)].includes(name)),
});

export const csvOf = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].map(String);
