/** `thalweg/predict` and `thalweg`, as a bundler and a browser meet them. */
import { mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import t from 'tap';
import { loadModel } from 'thalweg/predict';
import { loadModel as loadFile, train } from '#src/index';
import { csvOf, POLICIES, withFeatures } from '../models/counts-data.js';
import { near } from '../support/assertions.js';
import { needsChromium, openPage } from '../support/browser.js';
import { scratch } from '../support/data.js';
import { thalweg } from '../support/processes.js';
import { clusterFor, exported } from '../support/training.js';
import { ROOT, run } from './support.js';

const cluster = await clusterFor(t);
const { directory, path, write } = scratch(t);
mkdirSync(path('node_modules'));
symlinkSync(ROOT, path('node_modules/thalweg'));

const WORDS = ['très bon', 'quite dull', '良い店', 'GREAT staff', 'no'];
const reviews = POLICIES.slice(0, 60).map(({ area, any }, k) => ({
  text: `${WORDS[k % 5]} visit ${k} ${WORDS[(k * k) % 5]}`,
  tag: `é${k % 9}`,
  day: `2024-03-${10 + (k % 19)}`,
  price: k % 7 ? `$${k}.50` : '',
  area,
  any,
}));
const pairs = reviews.map(({ tag }, k) => ({ user: tag, item: (k * k) % 11, rating: 1 + (k % 5) }));
const sparse = POLICIES.slice(0, 40).map(({ age, years, any }, k) => [
  any,
  { 1: age, [2 + (k % 3)]: years, 4e9: k % 2 },
]);
const asLibsvm = sparse.map(([label, row]) =>
  [label, ...Object.entries(row).map((entry) => entry.join(':'))].join(' '),
);

/** The options, the rows as a program has them, and their file's lines. */
const KINDS = {
  logistic: [{ label: 'any' }, reviews],
  softmax: [{ label: 'area', hash: ['tag', 'text'], precision: 'f32' }, reviews],
  hinge: [{ label: 'area', loss: 'hinge' }, reviews],
  quantile: [withFeatures({ label: 'size', quantile: 0.9 }), POLICIES],
  poisson: [withFeatures({ label: 'claims', exposure: 'years', standardErrors: true }), POLICIES],
  ratings: [{ label: 'rating', factors: 2, c: 5 }, pairs],
  als: [{ loss: 'als' }, pairs],
  bpr: [{ loss: 'bpr', factors: 2 }, pairs],
  sparse: [{ l1: 0.01 }, sparse.map(([, row]) => row), asLibsvm],
};
const models = [];
for (const [name, [options, rows, text = csvOf(rows)]] of Object.entries(KINDS)) {
  await train(cluster, write(`${name}.data`, text), { ...options, output: path(name) });
  const { stdout } = await thalweg(t, ['predict', path(name), path(`${name}.data`), '--threads', 1]);
  models.push({ name, rows, bytes: readFileSync(path(name)), printed: stdout.trimEnd().split('\n') });
}

function agree(t, all) {
  models.forEach(({ name, printed }, k) => {
    if (typeof all[k][0] === 'string') t.strictSame(all[k], printed, name);
    else near(t, all[k], printed.map(Number), 1e-12, name);
  });
}

const bundle = (name, contents, options) =>
  build({
    stdin: { contents, resolveDir: directory },
    outfile: path(name),
    bundle: true,
    logLevel: 'error',
    ...options,
  });

t.test('a model of each kind predicts in Chromium what the command predicts', needsChromium, async (t) => {
  await bundle('page.js', "import { loadModel } from 'thalweg/predict'; window.loadModel = loadModel;", {
    minify: true,
  });
  t.ok(statSync(path('page.js')).size < 60_000);
  const { page, visit, complaints } = await openPage(t);
  await visit(
    pathToFileURL(
      write('page.html', [`<meta charset="utf-8"><script>${readFileSync(path('page.js'))}</script>`]),
    ).href,
  );
  const predictAll = (given) =>
    given.map(([bytes, rows]) => {
      const model = globalThis.loadModel(Uint8Array.from(bytes).buffer);
      return rows.map((row) => model.predict(row).label);
    });
  agree(
    t,
    await page.evaluate(
      predictAll,
      models.map(({ bytes, rows }) => [[...bytes], rows]),
    ),
  );
  t.same(complaints, []);
});

t.test('and in a CommonJS bundle', async (t) => {
  const given = JSON.stringify(models.map(({ name, rows }) => [name, rows]));
  const program = `const { loadModel } = require('thalweg/predict');
    console.log(JSON.stringify(${given}.map(([name, rows]) => {
      const model = loadModel(require('fs').readFileSync(name));
      return rows.map((row) => model.predict(row).label);
    })));`;
  await bundle('predict.cjs', program, { platform: 'node' });
  agree(t, JSON.parse((await run(directory, [process.execPath, 'predict.cjs'])).stdout));
});

t.test("it has nothing of Node's, opens every released format, and refuses the rest", async (t) => {
  t.notMatch(
    readFileSync(join(ROOT, 'dist/predict.js'), 'utf8'),
    /node:|\bBuffer\b|\bprocess\.|\brequire\(|\bimport\b/,
  );
  for (const name of ['1-softmax', '1-sparse-f32', '1-ranking', '2-table', '3-hashed', '4-ratings']) {
    const file = join(ROOT, `test/fixtures/models/format-${name}.model`);
    t.strictSame(loadModel(readFileSync(file)).weights, (await loadFile(file)).weights, name);
  }
  const { bytes } = models[0];
  for (const [contents, message] of [
    [bytes.subarray(0, -1), /damaged/],
    [bytes.with(100, bytes[100] ^ 1), /damaged/],
    [Buffer.from('<!doctype html>'), /not a Thalweg model/],
    [Buffer.from('solver_type L2R_LR\n'), /LIBLINEAR's; load it in Node/],
    ['model.bin', /takes the bytes/],
  ])
    t.throws(() => loadModel(contents), { name: 'InputError', message });
});

t.test('a model gives its weights and their names as arrays', async (t) => {
  for (const name of ['logistic', 'hinge', 'ratings']) {
    const [model, json] = [loadModel(readFileSync(path(name))), await exported(path(name))];
    t.strictSame(
      [model.featureNames, model.weights, model.intercept],
      [json.features, json.weights.flat(), json.intercept],
    );
  }
  t.same(loadModel(readFileSync(path('sparse'))).featureNames, ['1', '2', '3', '4', '4000000000']);
});

t.test('a program that trains works with thalweg left external, and says so if it is not', async (t) => {
  const program = `import { connect, train } from 'thalweg';
    connect({ threads: 2 })
      .then((cluster) => train(cluster, 'logistic.data', { label: 'any' }).finally(() => cluster.close()))
      .then(({ summary }) => console.log(summary.converged, summary.kernels), (error) => console.log(error.message));`;
  const banner = {
    js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
  };
  for (const [name, options, printed] of [
    ['external.mjs', { format: 'esm', external: ['thalweg'] }, /^true (?!typescript)/],
    ['inside.mjs', { format: 'esm', banner }, /mark 'thalweg' as external/],
    ['inside.cjs', { format: 'cjs' }, /mark 'thalweg' as external/],
  ]) {
    await bundle(name, program, { platform: 'node', ...options });
    t.match((await run(directory, [process.execPath, name])).stdout, printed, name);
  }
});
