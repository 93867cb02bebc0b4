/** Every way to install the package, with npm itself. These need a registry, and take minutes. */
import { renameSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { ADDON, copyOfCheckout, NATIVE, newProject, NO_COMPILER, pack, run, trainsIn } from './support.js';

const slow = { skip: process.env.THALWEG_TEST_ALL ? false : 'THALWEG_TEST_ALL is not set', timeout: 900_000 };
if (!slow.skip) t.setTimeout(3_600_000);
const QUIETLY = ['--no-audit', '--no-fund', '--prefer-offline'];

async function installed(t, args, env) {
  const project = newProject(t);
  await run(project.directory, ['npm', 'install', ...QUIETLY, ...args], env);
  return project;
}

async function trainsOn(t, project, kernels) {
  for (const flags of [[], ['--workers', '2']]) {
    const summary = await trainsIn(t, project, ...flags);
    t.match(summary.kernels, kernels);
    t.equal(/slow TypeScript kernels/.test(summary.stderr), kernels !== NATIVE);
  }
}

async function repository(t) {
  const copy = copyOfCheckout(t, 'dist');
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'all']])
    await run(copy, ['git', ...args]);
  return `git+${pathToFileURL(copy)}`;
}

t.test('from a tarball, with no compiler and with no scripts', slow, async (t) => {
  const { tarball } = await pack(t);
  await trainsOn(t, await installed(t, [tarball], NO_COMPILER), NATIVE);
  await trainsOn(t, await installed(t, [tarball, '--ignore-scripts']), NATIVE);
});

t.test('from a tarball that was packed on another platform', slow, async (t) => {
  const donor = await installed(t, [(await pack(t)).tarball]);
  renameSync(donor.path(ADDON), donor.path(ADDON.replace(process.platform, 'other')));
  await run(donor.path('node_modules'), ['tar', '-czf', donor.path('other.tgz'), 'thalweg']);
  await trainsOn(t, await installed(t, [donor.path('other.tgz')]), NATIVE);

  const unbuilt = await installed(t, [donor.path('other.tgz'), '--ignore-scripts']);
  const [, script] = /run: node "(.*)"/.exec((await trainsIn(t, unbuilt)).stderr);
  await run(unbuilt.directory, ['node', script]);
  await trainsOn(t, unbuilt, NATIVE);
});

t.test('from git', slow, async (t) => trainsOn(t, await installed(t, [await repository(t)]), NATIVE));

t.test('from git, with no compiler', slow, async (t) =>
  trainsOn(t, await installed(t, [await repository(t)], NO_COMPILER), 'typescript'),
);

t.test('from a fresh clone, with no compiler', slow, async (t) => {
  const clone = copyOfCheckout(t, 'dist');
  t.match((await run(clone, ['npm', 'ci', ...QUIETLY], NO_COMPILER)).stderr, /there is no C compiler/);
  await trainsOn(t, await installed(t, [clone], NO_COMPILER), 'typescript');
});
