// Bundles each of the package's programs from the compiled modules. Loading them one by one would take longer than
// a small job does. Dependencies stay where npm put them. The public types become one file too, which
// leaves out the internal ones and all that they import.
import { chmodSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';
import { installed, PROGRAMS } from '../dist/src/installed.js';

const pathOf = (file) => fileURLToPath(installed(file));

rmSync(pathOf('bin'), { recursive: true, force: true });
for (const [name, file] of Object.entries(PROGRAMS)) {
  await build({
    entryPoints: { [name]: pathOf(file) },
    outdir: pathOf('bin'),
    chunkNames: `${name}-[hash]`,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
}
for (const command of ['bin/thalweg.js', PROGRAMS.thalweg]) chmodSync(pathOf(command), 0o755);

const types = await rollup({
  input: pathOf('src/index.d.ts'),
  plugins: [dts()],
  external: /^node:/,
  treeshake: { moduleSideEffects: false },
});
await types.write({ file: pathOf('thalweg.d.ts') });
