/** Where the package's own files are. This module lies one level below dist, by itself or in a bundle. */
export const installed = (path: string) => new URL(`../${path}`, import.meta.url);

/** The programs that the package starts. The build also bundles each into dist/bin, where it starts faster. */
export const PROGRAMS = {
  thalweg: 'src/cli/main.js',
  thread: 'actors/thread.js',
  worker: 'src/cluster/private-worker.js',
  guardian: 'src/runtime/nats/guardian.js',
};

const isBundled = new URL('.', import.meta.url).href === installed('bin/').href;

export const programFile = (name: keyof typeof PROGRAMS) =>
  installed(isBundled ? `bin/${name}.js` : PROGRAMS[name]);
