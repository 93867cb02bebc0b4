import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { near } from '../support/assertions.js';
import { scratch, tableT } from '../support/data.js';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));
export const NATIVE = /^(avx512|avx2|neon|baseline)$/;
export const NO_COMPILER = { CC: 'no-such-compiler' };
export const ADDON = `node_modules/thalweg/dist/native/thalweg-${process.platform}-${process.arch}.node`;

/** What `npm test` tells its scripts about this project must not reach another. */
const OWN_SETTING =
  /^(npm_(package|lifecycle|config_local_prefix|config_allow_scripts)|THALWEG_KERNELS|NODE_OPTIONS)/;
const cleanEnv = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OWN_SETTING.test(name)));

export const run = (cwd, [program, ...args], env) =>
  promisify(execFile)(program, args, { cwd, env: { ...cleanEnv, ...env } });

/** A copy of the checkout, without its dependencies and the entries named. */
export function copyOfCheckout(t, ...without) {
  const { directory } = scratch(t);
  const skipped = ['node_modules', '.git', '.tap', ...without];
  cpSync(ROOT, directory, { recursive: true, filter: (path) => !skipped.includes(relative(ROOT, path)) });
  return directory;
}

/** Packs what is built. Some versions of npm run `prepare` whatever they are told, so this packs a copy without it. */
export async function pack(t) {
  const copy = copyOfCheckout(t);
  await run(copy, ['npm', 'pkg', 'delete', 'scripts.prepare']);
  const [{ filename, files }] = JSON.parse((await run(copy, ['npm', 'pack', '--json', '--offline'])).stdout);
  return { tarball: join(copy, filename), files: files.map(({ path }) => path) };
}

/** A user's project, with table T in it. */
export function newProject(t) {
  const project = scratch(t);
  project.write('package.json', '{ "type": "module" }');
  project.write('data', tableT());
  cpSync(join(ROOT, 'test/fixtures/consumer'), project.directory, { recursive: true });
  return project;
}

/** Trains with the project's own command, checks the optimum, and returns the summary with standard error. */
export async function trainsIn(t, { directory, path }, ...flags) {
  const command = [path('node_modules/.bin/thalweg'), 'train', 'data', '--l2', '0', '--json', ...flags];
  const { stdout, stderr } = await run(directory, command);
  const summary = JSON.parse(stdout);
  near(t, [summary.objective], [0.562335], 2e-6);
  return { ...summary, stderr };
}
