import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { evaluate, inspect, train } from '#src/index';
import { criticalValue, tailsOf } from '#src/models/distributions';
import { near } from '../support/assertions.js';
import { lines, needsRealData, realData, scratch } from '../support/data.js';
import { jsonFrom, thalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { csvOf, POLICIES, withFeatures } from './counts-data.js';

const cluster = await clusterFor(t);
const { write, path } = scratch(t);
const policies = write('policies.csv', csvOf(POLICIES));
const EXACT = { standardErrors: true, l2: 0 };
const ratios = (ours, theirs) => ours.map((each, k) => each / theirs[k]);
const agree = (t, ours, theirs, tolerance, what) =>
  near(
    t,
    ratios(ours, theirs),
    theirs.map(() => 1),
    tolerance,
    what,
  );

const python = (...args) => spawnSync('/usr/bin/python3', args, { encoding: 'utf8' });
const needsStatsmodels = {
  skip: python('-c', 'import statsmodels').status !== 0 && 'there is no statsmodels',
};

async function compare(t, file, formula, options) {
  const script = fileURLToPath(new URL('../fixtures/glm.py', import.meta.url));
  const theirs = JSON.parse(python(script, file, formula, options.loss, JSON.stringify(options)).stdout);
  const { model, summary } = await train(cluster, file, { ...options, ...EXACT });
  t.match(summary, { converged: true, caveats: { length: 0 } });
  t.equal(summary.coefficients.length, Object.keys(theirs.coefficients).length);
  for (const { feature, weight, standardError, pValue, interval } of summary.coefficients) {
    const [w, error, p, ...ends] =
      theirs.coefficients[feature.replace(/=(.*)/, '[T.$1]').replace(/[()]/g, '')];
    near(
      t,
      [weight, standardError, ...interval].map((each) => each / error),
      [w, error, ...ends].map((each) => each / error),
      2e-6,
      feature,
    );
    near(t, (pValue + 1e-300) / (p + 1e-300), 1, 1e-4);
  }
  if (options.loss === 'logistic' || options.loss === 'squared') return;
  const { deviance, rows } = await evaluate(cluster, model, file);
  if (!options.weight) agree(t, [deviance * rows], [theirs.deviance], 1e-8);
}

for (const options of [
  { loss: 'squared', label: 'size', weight: 'copies' },
  { loss: 'logistic', label: 'any' },
  { loss: 'poisson', label: 'claims', exposure: 'years' },
  { loss: 'gamma', label: 'size', offset: 'logYears', weight: 'copies' },
  { loss: 'tweedie', label: 'cost', exposure: 'years', power: 1.7 },
]) {
  t.test(`${options.loss} agrees with statsmodels`, needsStatsmodels, (t) =>
    compare(t, policies, `${options.label} ~ age + area + year`, withFeatures(options)),
  );
}

t.test(
  'gamma on real claims agrees with statsmodels',
  { skip: needsRealData.skip || needsStatsmodels.skip },
  (t) => {
    const rowsOf = (name) =>
      gunzipSync(readFileSync(realData(`large/${name}.csv.gz`)))
        .toString()
        .trim()
        .split('\n');
    const holders = new Map(
      rowsOf('freMTPL2freq')
        .map((row) => row.split(','))
        .map(([id, , , ...rest]) => [id, rest.slice(0, 5)]),
    );
    const claims = rowsOf('freMTPL2sev')
      .map((row) => row.split(','))
      .filter(([id]) => holders.has(id));
    const file = write(
      'claims.csv',
      claims.map(([id, amount]) => [amount, ...holders.get(id)].join()),
    );
    const formula = 'ClaimAmount ~ Area + VehPower + VehAge + DrivAge + BonusMalus';
    return compare(t, file, formula, { loss: 'gamma', label: 'ClaimAmount' });
  },
);

t.test('the counts of real claims', needsRealData, async (t) => {
  const ignore = ['IDpol', 'Area', 'VehBrand', 'VehGas', 'Density', 'Region'];
  const options = { loss: 'poisson', label: 'ClaimNb', exposure: 'Exposure', ignore, ...EXACT };
  const { coefficients } = (await train(cluster, realData('large/freMTPL2freq.csv.gz'), options)).summary;
  agree(
    t,
    coefficients.map((each) => each.weight),
    [-3.8357398, 0.01828713, -0.04361238, 0.006980048, 0.02329739],
    5e-7,
  );
  agree(
    t,
    coefficients.map((each) => each.standardError),
    [0.03729237, 0.002610833, 0.001038769, 0.0003872857, 0.000301336],
    5e-7,
  );
});

t.test("Longley's data gives NIST's certified values", needsRealData, async (t) => {
  const { coefficients } = (
    await train(cluster, realData('longley.csv'), { label: 'TOTEMP', ignore: ['Obs'], ...EXACT })
  ).summary;
  const weights = [
    -3482258.63459582, 15.0618722713733, -0.035819179292591, -2.02022980381683, -1.03322686717359,
    -0.0511041056535807, 1829.15146461355,
  ];
  const errors = [
    890420.383607373, 84.9149257747669, 0.0334910077722432, 0.488399681651699, 0.214274163161675,
    0.22607320006937, 455.478499142212,
  ];
  agree(
    t,
    coefficients.map((each) => each.weight),
    weights,
    1e-8,
  );
  agree(
    t,
    coefficients.map((each) => each.standardError),
    errors,
    1e-8,
  );
});

t.test('two groups have the closed form, with or without an intercept', async (t) => {
  const table = lines('g,y / a,1 / a,3 / b,10 / b,12 / b,14');
  const tableWith = async (more) => (await train(cluster, table, { ...EXACT, ...more })).summary;
  const figuresOf = ({ coefficients }) =>
    coefficients.flatMap(({ weight, standardError }) => [weight, standardError ** 2]);
  const [usual, without] = [await tableWith({}), await tableWith({ intercept: false })];
  near(t, figuresOf(usual), [2, 10 / 3 / 2, 10, (10 / 3) * (1 / 2 + 1 / 3)], 1e-9);
  near(t, figuresOf(without), [2, 10 / 3 / 2, 12, 10 / 3 / 3], 1e-9);
  t.match(usual, { referenceLevels: ['g=a'], degreesOfFreedom: 3 });
});

t.test('it says where they mean nothing', async (t) => {
  const rows = POLICIES.map(({ age, year, size }) => ({ age, months: 12 * age + 6, year, size }));
  const [twins, plain] = await Promise.all(
    [[], ['months']].map(
      async (ignore) => (await train(cluster, { rows }, { label: 'size', ignore, ...EXACT })).summary,
    ),
  );
  t.match(twins.caveats, [/collinear.*: age, months$/]);
  t.same(
    twins.coefficients.map(({ pValue }) => pValue === null),
    [true, true, true, false],
  );
  agree(t, [twins.coefficients[3].standardError], [plain.coefficients[2].standardError], 1e-8);
  const { model, summary } = await train(
    cluster,
    { rows },
    { label: 'size', ignore: ['months'], standardErrors: true },
  );
  t.match([summary.warnings, (await inspect(model)).caveats], [[/penalty.*--l2 0/], [/penalty/]]);
  t.match(
    (await train(cluster, lines('x,y / 1,2.5 / 2,4.5'), { ...EXACT, loss: 'squared' })).summary.caveats,
    [/no more rows/],
  );
  for (const [loss, text] of [
    ['logistic', 'g,y / a,0 / a,1 / b,0 / b,0'],
    ['logistic', 'g,y / 1,0 / 2,0 / 3,1 / 4,1'],
    ['poisson', 'g,y / a,0 / a,0 / b,1 / b,3'],
  ])
    t.match(
      (await train(cluster, lines(text), { ...EXACT, loss })).summary.caveats,
      [/no finite optimum/],
      text,
    );
  for (const more of [{ loss: 'hinge' }, { label: 'area' }, { factors: 2 }, { precision: 'f32' }])
    await t.rejects(train(cluster, policies, { label: 'any', ...EXACT, ...more }), {
      name: 'InputError',
      message: /standard errors/,
    });
});

t.test('the command prints the table, and inspect has it', async (t) => {
  const file = write('groups', ['g,y', 'a,1', 'a,3', 'b,10', 'b,12', 'b,14']);
  const { stdout } = await thalweg(t, ['train', file, '--l2', 0, '--standard-errors', '-o', path('model')]);
  t.match(
    stdout,
    /std\. error +t +P>\|t\|.*\n\(Intercept\) .*\ng=b +10\.0000 +1\.66667 +6\.000 +0\.0093 .*\nreference levels: g=a\n/,
  );
  const { coefficients } = await jsonFrom(thalweg(t, ['inspect', path('model'), '--json']));
  t.match(coefficients[1], { feature: 'g=b', weight: Number, standardError: Number, pValue: Number });
});

t.test('the tails agree with closed forms and tables', async (t) => {
  const ts = [1e-3, 0.5, 1.9, 2.1, 30, 1e4];
  agree(
    t,
    ts.map((x) => tailsOf(x, 1)),
    ts.map((x) => (2 * Math.atan(1 / x)) / Math.PI),
    1e-12,
  );
  agree(
    t,
    ts.map((x) => tailsOf(-x, 2)),
    ts.map((x) => 2 / (2 + x * x + x * Math.sqrt(2 + x * x))),
    1e-12,
  );
  const normal = [0.317310507862914, 0.0026997960632602, 1.5239706048321e-23];
  agree(
    t,
    [1, 3, 10].map((z) => tailsOf(z, null)),
    normal,
    1e-12,
  );
  agree(
    t,
    [1, 3, 10].map((z) => tailsOf(z, 1e9)),
    normal,
    1e-5,
  );
  agree(
    t,
    [null, 10].map((freedom) => criticalValue(0.05, freedom)),
    [1.95996398454005, 2.22813885198627],
    1e-10,
  );
  t.same([tailsOf(0, 5), tailsOf(Infinity, 5), tailsOf(50, null)], [1, 0, 0]);
});
