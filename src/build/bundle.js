// Bundles each of the package's programs from the compiled modules: loading them one by one, or as ES modules, would
// take longer than a small job does. The public types become one file too, which leaves out the internal ones and
// all that they import.
import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';
import { installed, PROGRAMS } from '../../dist/src/installed.js';

const pathOf = (file) => fileURLToPath(installed(file));

const textOf = (file) => readFileSync(installed(`../${file}`), 'utf8');

/** Those that every job or every thread loads, with their licences. The others stay where npm put them. */
const BUNDLED = { commander: 'LICENSE', hyparquet: 'LICENSE', valibot: 'LICENSE.md', xstate: 'LICENSE' };
const { dependencies } = JSON.parse(textOf('package.json'));

rmSync(pathOf('bin'), { recursive: true, force: true });
const { outputFiles } = await build({
  write: false,
  entryPoints: Object.entries(PROGRAMS).map(([out, file]) => ({ in: pathOf(file), out })),
  outdir: pathOf('bin'),
  bundle: true,
  platform: 'node',
  mainFields: ['module', 'main'],
  conditions: ['module'],
  minifyWhitespace: true,
  lineLimit: 200,
  external: Object.keys(dependencies).filter((name) => !(name in BUNDLED)),
  define: { 'import.meta.url': 'ownUrl' },
  banner: { js: "'use strict'; const ownUrl = require('node:url').pathToFileURL(__filename).href;" },
});
mkdirSync(pathOf('bin'));
// One character past ASCII, as in a regular expression, would double the size of the source in memory.
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
for (const { path, text } of outputFiles) writeFileSync(path, text.replace(/[\x80-\uffff]/g, escaped));
writeFileSync(pathOf('bin/package.json'), JSON.stringify({ type: 'commonjs' }));
const licences = Object.entries({
  ...BUNDLED,
  '@noble/hashes': 'LICENSE',
  'fastest-levenshtein': 'LICENSE.md',
}).map(([name, file]) => `${name}\n\n${textOf(`node_modules/${name}/${file}`)}`);
writeFileSync(pathOf('bin/LICENSES'), licences.join('\n\n'));

const command = textOf('dist/bin/thalweg.js')
  .replace(/^#!.*/, '')
  .replace(/\bimport\(/g, 'importModule(');
writeFileSync(pathOf('bin/command.js'), `(function (require, __filename, importModule) {${command}})`);
copyFileSync(new URL('launcher.cjs', import.meta.url), pathOf('bin/thalweg.js'));
for (const file of ['bin/thalweg.js', PROGRAMS.thalweg]) chmodSync(pathOf(file), 0o755);

// Bytecode is made only for functions that have run.
spawnSync(process.execPath, [pathOf('bin/thalweg.js'), 'train', '-'], {
  input: '1 1:0.5 2:1\n0 1:1\n1 2:2\n0 1:2 2:1\n',
  env: { ...process.env, THALWEG_SAVE_BYTECODE: 'yes' },
});

// `thalweg/predict` keeps only what it uses of each module, and that must need nothing of Node's.
for (const [format, file] of Object.entries({ esm: 'predict.js', cjs: 'predict.cjs' })) {
  const onlyWhatIsUsed = {
    name: 'only what is used',
    setup(builder) {
      builder.onResolve({ filter: /^node:/ }, ({ path }) => ({ path, external: true, sideEffects: false }));
      builder.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => ({
        path: join(resolveDir, path),
        sideEffects: false,
      }));
    },
  };
  await build({
    entryPoints: [pathOf('src/predict.js')],
    outfile: pathOf(file),
    bundle: true,
    format,
    target: 'es2022',
    minify: true,
    lineLimit: 200,
    banner: {
      js: '/*! Thalweg (Apache-2.0), with valibot, @noble/hashes and fastest-levenshtein (MIT): see bin/LICENSES */',
    },
    plugins: [onlyWhatIsUsed],
    logOverride: { 'empty-import-meta': 'silent' },
  });
}

for (const [input, files] of Object.entries({
  index: ['thalweg.d.ts'],
  predict: ['predict.d.ts', 'predict.d.cts'],
})) {
  const types = await rollup({
    input: pathOf(`src/${input}.d.ts`),
    plugins: [dts()],
    external: /^node:/,
    treeshake: { moduleSideEffects: false },
  });
  for (const file of files) await types.write({ file: pathOf(file) });
}
