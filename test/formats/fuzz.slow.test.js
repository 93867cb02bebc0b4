/** The native readers against their TypeScript twins, under AddressSanitizer. THALWEG_FUZZ gives more rounds. */
import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import headers from 'node-api-headers';
import t from 'tap';
import { readers } from '#src/kernels/index';
import { scratch } from '../support/data.js';

const ROUNDS = Number(process.env.THALWEG_FUZZ ?? 1500);
const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url));
const run = promisify(execFile);
const sanitizer = spawnSync('gcc', ['-print-file-name=libasan.so'], { encoding: 'utf8' }).stdout?.trim();
const skip = !readers()
  ? 'there is no addon'
  : !existsSync(sanitizer ?? '') && 'there is no gcc with AddressSanitizer';

t.test('they agree, and stay within their arrays', { skip }, async (t) => {
  const { path, write } = scratch(t);
  const others = write(
    'others.c',
    'const void *kernels_baseline[3], *kernels_avx2[3], *kernels_avx512[3], *kernels_neon[3];',
  );
  const flags =
    '-std=c11 -O1 -g -fPIC -shared -ffp-contract=off -fsanitize=address,undefined -fno-sanitize-recover=all';
  const sources = [pathOf('../../src/kernels/native/addon.c'), others];
  await run('gcc', [
    ...flags.split(' '),
    '-I',
    headers.include_dir,
    ...sources,
    '-lm',
    '-o',
    path('checked.node'),
  ]);
  const env = { ...process.env, LD_PRELOAD: sanitizer, ASAN_OPTIONS: 'detect_leaks=0' };
  const { stdout } = await run(process.execPath, [pathOf('fuzz.js'), path('checked.node'), ROUNDS, 1], {
    env,
  });
  const { read, leftToTypeScript, faults, libsvm, columns, pages, frames } = JSON.parse(stdout);
  t.ok(read > 0.4 * ROUNDS && leftToTypeScript < read / 4 && faults > ROUNDS / 20, stdout);
  t.ok(libsvm > ROUNDS && columns > 0 && pages > ROUNDS / 2 && frames > 14);
});
