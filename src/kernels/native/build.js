// Builds the addon into dist/native, unless one of these sources is there and loads. That serves a clone, and a package
// that was packed on another platform. With no C compiler it says so and succeeds: the TypeScript kernels run.
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const here = fileURLToPath(new URL('.', import.meta.url));
const dist = join(here, '../../../dist');
const addon = join(dist, `native/thalweg-${process.platform}-${process.arch}.node`);
const stamp = `${addon}.sources`;
// As for make, CC may be a command with arguments.
const named = process.env.CC?.trim() || 'cc';
const [compiler, ...given] = fs.existsSync(named) ? [named] : named.split(/\s+/);
const run = (args) => promisify(execFile)(compiler, [...given, ...args]);

const common =
  '-std=c11 -O3 -pthread -fPIC -Wall -fsigned-char -ffp-contract=off -fno-math-errno -fno-trapping-math'.split(
    ' ',
  );
const fused = ['-DFUSED', '-mavx2', '-mfma'];
const avx512 = ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw', '-mprefer-vector-width=512'];
const ofProcessor = { x64: { avx2: fused, avx512: [...fused, ...avx512] }, arm64: { neon: ['-DFUSED'] } };
const sets = { baseline: [], ...ofProcessor[process.arch] };

async function compile(scratch) {
  const { include_dir: headers } = createRequire(import.meta.url)('node-api-headers');
  const objects = await Promise.all(
    Object.entries(sets).map(async ([name, flags]) => {
      const object = join(scratch, `${name}.o`);
      await run([
        ...common,
        ...flags,
        `-DTABLE=kernels_${name}`,
        '-c',
        join(here, 'kernels.c'),
        '-o',
        object,
      ]);
      return object;
    }),
  );
  const link = process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : ['-lm'];
  const built = join(scratch, 'addon.node');
  await run([...common, '-shared', '-I', headers, join(here, 'addon.c'), ...objects, ...link, '-o', built]);
  fs.mkdirSync(join(dist, 'native'), { recursive: true });
  // A running process may have the old file mapped, so replace it rather than write over it.
  fs.copyFileSync(built, `${addon}.new`);
  fs.renameSync(`${addon}.new`, addon);
}

const hash = createHash('sha256');
for (const name of fs.readdirSync(here).sort()) hash.update(fs.readFileSync(join(here, name)));
const sources = hash.digest('hex');

const isCurrent = fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === sources;
// A damaged addon can crash the process that loads it.
const loads = () => spawnSync(process.execPath, ['-e', 'require(process.argv[1])', addon]).status === 0;

if (process.platform === 'win32' || !process.arch.includes('64')) {
  console.error(
    'thalweg: the native kernels need a 64-bit Linux or macOS, so the slower TypeScript ones will run',
  );
} else if (!isCurrent || !loads()) {
  const scratch = fs.mkdtempSync(join(tmpdir(), 'thalweg-build-'));
  try {
    await compile(scratch);
    fs.writeFileSync(stamp, sources);
  } catch (error) {
    for (const file of [addon, stamp]) fs.rmSync(file, { force: true });
    const cause = error.code === 'ENOENT' ? `there is no C compiler (${compiler})` : error.message;
    console.error(
      `thalweg: the native kernels were not built, so the slower TypeScript ones will run: ${cause}`,
    );
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}
