/** The packed package, unpacked beside its own dependencies and no others. */
import { mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import typescript from 'typescript';
import { ADDON, NATIVE, newProject, NO_COMPILER, pack, ROOT, run, trainsIn } from './support.js';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const { tarball, files } = await pack(t);
const project = newProject(t);
const { directory, path, write } = project;

function link(target, name) {
  mkdirSync(dirname(path(`node_modules/${name}`)), { recursive: true });
  symlinkSync(target, path(`node_modules/${name}`));
}
for (const name of Object.keys(manifest.dependencies)) link(join(ROOT, 'node_modules', name), name);
link(`../thalweg/${manifest.bin.thalweg}`, '.bin/thalweg');
mkdirSync(path('node_modules/thalweg'));
await run(path('node_modules/thalweg'), ['tar', '-xzf', tarball, '--strip-components', '1']);

t.test('it holds what users need and no more', async (t) => {
  const wanted =
    /^(LICENSE|README\.md|package\.json|docs\/.*\.(md|png|svg)|src\/kernels\/native\/.*|dist\/(thalweg\.d\.ts|predict\.(d\.c?ts|c?js)|(native|bin)\/.*|(src|actors)\/.*\.js))$/;
  t.strictSame(
    files.filter((file) => !wanted.test(file)),
    [],
  );
  t.equal(manifest.license, 'Apache-2.0');
  t.match(readFileSync(path('node_modules/thalweg/LICENSE'), 'utf8'), /Apache License\s+Version 2\.0/);
});

t.test('the command and the library train on native kernels', async (t) => {
  t.match(await trainsIn(t, project, '-o', 'model', '--report', 'report.html', '--dashboard'), {
    kernels: NATIVE,
    stderr: /dashboard at /,
  });
  t.match(readFileSync(path('report.html'), 'utf8'), /converged<\/b> \d+ rows.* · started/);
  t.match(await trainsIn(t, project, '--workers', '2', '--no-speculation'), { kernels: NATIVE, workers: 2 });
  const program = write('train.js', [
    "import { connect, train } from 'thalweg';",
    'const cluster = await connect({ workers: 1 });',
    "console.log((await train(cluster, 'data', { report: 'own.html' }).finally(() => cluster.close())).summary.kernels);",
  ]);
  t.match((await run(directory, [process.execPath, program])).stdout.trim(), NATIVE);
  t.match(readFileSync(path('own.html'), 'utf8'), '<polyline');
});

t.test('predicting in a server starts nothing, and loads neither NATS nor an addon', async (t) => {
  const { stdout } = await run(directory, [process.execPath, 'serve.mjs']);
  t.strictSame(JSON.parse(stdout), { label: 1, loaded: [], started: [] });
});

/** TypeScript's own libraries, which are parsed once. */
const parsed = new Map();
function getSourceFile(file, version) {
  const parse = () => typescript.createSourceFile(file, readFileSync(file, 'utf8'), version);
  if (!file.includes('typescript/lib')) return parse();
  return parsed.get(file) ?? parsed.set(file, parse()).get(file);
}

for (const [module, moduleResolution] of [
  ['nodenext', 'nodenext'],
  ['esnext', 'bundler'],
]) {
  t.test(`a strict program compiles with ${moduleResolution} resolution and no other types`, async (t) => {
    const strictest = { strict: true, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true };
    const settings = {
      ...strictest,
      module,
      moduleResolution,
      target: 'es2022',
      types: [],
      skipDefaultLibCheck: true,
    };
    const { options } = typescript.convertCompilerOptionsFromJson(settings, directory);
    const host = { ...typescript.createCompilerHost(options), getSourceFile };
    const program = typescript.createProgram([path('strict.ts')], options, host);
    const faults = typescript.getPreEmitDiagnostics(program);
    t.strictSame(
      faults.map(({ messageText }) => typescript.flattenDiagnosticMessageText(messageText, ' ')),
      [],
    );
  });
}

t.test('with no compiler a sound addon is kept, and without one it says that it is slow', async (t) => {
  const install = () => run(path('node_modules/thalweg'), manifest.scripts.install.split(' '), NO_COMPILER);
  t.equal((await install()).stderr, '');
  rmSync(path(ADDON));
  write(ADDON, 'built for another C library');
  const unloadable = /slow TypeScript kernels, since the native ones do not load .* run: node ".*build\.js"/;
  t.match(await trainsIn(t, project), { kernels: 'typescript', stderr: unloadable });
  t.match((await install()).stderr, /there is no C compiler/);
  const missing = /slow TypeScript kernels, since no native ones were built for/;
  t.match(await trainsIn(t, project, '--workers', '2'), { kernels: 'typescript', stderr: missing });
});
