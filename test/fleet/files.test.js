import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { launch } from '#scenarios/rig/processes';
import { onPath } from '../support/browser.js';
import { scratch, synthetic, tableT } from '../support/data.js';
import { COMMAND, jsonFrom, thalweg } from '../support/processes.js';

const ROOT = join(COMMAND, '../../..');
const { write, path } = scratch(t);
const data = write('data', synthetic({ rows: 400, features: 200, perRow: 5 }));
await thalweg(t, ['train', data, '-o', path('model')]);

/** Runs code in the command's process before the command. */
const preloading = (code) => ({
  env: { NODE_OPTIONS: `--require ${scratch(t).write('preload.cjs', code)}` },
});

t.test('a result that does not fit its file is an error', async (t) => {
  for (const args of [
    ['predict', path('model'), data, '--probabilities'],
    ['export', path('model')],
  ]) {
    const script = `ulimit -f 1 && exec "$@" > ${path('out')}`;
    const ended = await launch(t, 'sh', ['-c', script, 'sh', process.execPath, COMMAND, ...args]).exit;
    t.match(
      ended,
      { status: 1, stderr: 'thalweg: cannot write the output: the file would be larger' },
      args[0],
    );
  }
});

t.test('so is an events file, once the job has saved its model', async (t) => {
  const flags = ['--events', write('events', ' '.repeat(8000)), '-o', path('saved')];
  const ended = await thalweg(t, ['train', write('table', tableT()), ...flags], { fileLimitBytes: 8192 });
  t.match(ended, { status: 1, stderr: 'no more events go to' });
  t.ok(existsSync(path('saved')));
});

/** The C library's calls, as they answer on a file system such as exFAT. */
const NO_LINKS = `#include <errno.h>
int link() { errno = EPERM; return -1; }
int linkat() { errno = EPERM; return -1; }`;
const needsPreloading = { skip: !(process.platform === 'linux' && onPath('cc')) && 'it needs Linux and cc' };

t.test('a store needs no hard links', needsPreloading, async (t) => {
  await launch(t, 'cc', ['-shared', '-fPIC', '-o', path('no-links.so'), write('no-links.c', NO_LINKS)]).exit;
  const options = { env: { LD_PRELOAD: path('no-links.so'), UV_USE_IO_URING: '0' } };
  const linking = ['-e', 'fs.promises.link(...process.argv.slice(1))', data, path('link')];
  t.match(await launch(t, process.execPath, linking, options).exit, { status: 1, stderr: 'EPERM' });
  const command = ['train', data, '--json', '--store', path('store'), '--checkpoint-every', 1];
  t.match(await jsonFrom(thalweg(t, command, options)), { converged: true });
});

t.test('where the C cannot be compiled, nobody is told to compile it', async (t) => {
  const onArm = preloading(`Object.defineProperty(process, 'arch', { value: 'arm' });`);
  const { status, stderr } = await thalweg(t, ['train', data], onArm);
  t.match({ status, stderr }, { status: 0, stderr: 'need a 64-bit Linux or macOS' });
  t.notMatch(stderr, 'build.js');
});

t.test('CC may be a command with arguments', async (t) => {
  const copy = scratch(t);
  const script = copy.path('src/kernels/native/build.js');
  cpSync(join(ROOT, 'src/kernels/native'), dirname(script), { recursive: true });
  copy.write('package.json', '{ "type": "module" }');
  symlinkSync(join(ROOT, 'node_modules'), copy.path('node_modules'));
  const CC = `sh ${copy.write('cc.sh', `echo "$1 $2" >> ${copy.path('calls')}; exit 1`)} -O2`;
  await launch(t, process.execPath, [script], { env: { CC } }).exit;
  t.match(readFileSync(copy.path('calls'), 'utf8'), /^-O2 -std=c11/);
});
