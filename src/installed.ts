import { existsSync } from 'node:fs';
import { InputError } from './errors.js';

/** Where the package's own files are. This module lies one level below dist, by itself or in a bundle. */
export const installed = (path: string) => new URL(`../${path}`, import.meta.url);

/** The programs that the package starts. The build also bundles each into dist/bin, where it starts faster. */
export const PROGRAMS = {
  thalweg: 'src/cli/main.js',
  thread: 'actors/thread.js',
  worker: 'src/cluster/private-worker.js',
  watchdog: 'src/runtime/nats/watchdog.js',
};

const isInBin = () => new URL('.', import.meta.url).href === installed('bin/').href;

export const programFile = (name: keyof typeof PROGRAMS) =>
  installed(isInBin() ? `bin/${name}.js` : PROGRAMS[name]);

/** A bundler that has taken this code into a program has left the threads' code and the kernels behind. */
export function requireInstalled(): void {
  if (import.meta.url?.startsWith('file:') && existsSync(programFile('thread'))) return;
  throw new InputError(
    "thalweg has been bundled into this program, and cannot find the files that its threads run; mark 'thalweg' as " +
      "external and install it beside the bundle. To only predict, import 'thalweg/predict', which can be bundled",
  );
}
