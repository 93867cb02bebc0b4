/** The arm64 kernels under emulation, against this machine's AVX ones. docs/CONTRIBUTING.md says how to set that up. */
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { launch } from '#scenarios/rig/processes';
import { ROOT } from '../package/support.js';
import { scratch, textLike } from '../support/data.js';
import { jsonFrom, startNats, startWorkers, thalweg } from '../support/processes.js';
import { needsKernels } from './sets.js';

const [emulator, ...flags] = process.env.THALWEG_ARM_NODE?.split(' ') ?? [];
const skip = emulator
  ? needsKernels('avx2').skip
  : 'THALWEG_ARM_NODE is not a command that runs Node for arm64';

t.test('NEON gives the bits of AVX2, and shares a job with it', { skip }, async (t) => {
  const { directory: cwd, write } = scratch(t);
  for (const name of [
    'dist',
    'src/kernels/native',
    'test/kernels',
    'test/ranking',
    'test/support',
    'package.json',
  ])
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const onArm = (...args) =>
    launch(t, emulator, [...flags, ...args], { cwd, env: { CC: 'aarch64-linux-gnu-gcc' } });
  t.match(await onArm('src/kernels/native/build.js').exit, { status: 0, stderr: /^$/ });

  const runs = [
    onArm('test/kernels/bits.js'),
    launch(t, process.execPath, ['test/kernels/bits.js'], { cwd }),
  ];
  const [theirs, ours] = await Promise.all(runs.map(({ exit }) => jsonFrom(exit)));
  t.strictSame(theirs, { ...ours, kernels: 'neon' });

  const { url } = await startNats(t);
  const listening = ['--listen', '127.0.0.1'];
  await startWorkers(t, url, 1, listening);
  const worker = onArm('dist/bin/thalweg.js', 'worker', '--server', url, '--threads', 1, ...listening);
  await worker.waitUntil('the worker is ready', () => worker.output.stderr.includes('neon kernels'));
  const job = [
    'train',
    write('data', textLike(2000, 9000, 30)),
    '--solver',
    'lbfgs',
    '--grid',
    '4x1',
    '--no-speculation',
    '--json',
  ];
  const { digest } = await jsonFrom(thalweg(t, job));
  t.match(await jsonFrom(thalweg(t, [...job, '--server', url])), { digest, workers: 2 });
});
