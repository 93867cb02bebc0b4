/** Runs the story in namespaces of its own. They have no names, so they go with its processes, however it ends. */
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { findNatsServer } from '../../src/runtime/nats/binary.js';
import { flagsOf, scaleOf } from '../options.js';
import { owning, scratch } from '../rig/owner.js';
import { launch } from '../rig/processes.js';
import type { Scenario } from '../scenario.js';
import { ISOLATED } from './machines.js';

const STORY = fileURLToPath(new URL('story.js', import.meta.url));
const PACKAGES = {
  ip: 'iproute2',
  unshare: 'util-linux',
  nsenter: 'util-linux',
  setpriv: 'util-linux',
  mount: 'mount',
};

/** What the scenario needs and this machine lacks, if anything. */
export function lack(): string | undefined {
  if (process.platform !== 'linux') return 'Linux, for its network namespaces';
  for (const [program, from] of Object.entries(PACKAGES))
    if (spawnSync(program, ['-V']).error) return `the program ${program} on the PATH; install ${from}`;
  if (process.getuid?.() !== 0) return 'root, to make network namespaces';
  const trial = spawnSync('unshare', [...ISOLATED, 'ip', 'link', 'add', 'type', 'veth'], {
    encoding: 'utf8',
  });
  if (trial.status !== 0)
    return `the right to make namespaces and veth links, as in a privileged container (${trial.stderr.trim()})`;
}

export const run: Scenario = async (args) => {
  const { scale, out } = flagsOf('network', args, ['scale']);
  const story = [process.execPath, STORY, scaleOf(scale, 10), out];
  const lacking = lack();
  if (lacking) throw new Error(`this scenario needs ${lacking}`);
  await owning(async (owner) => {
    // Nothing can be fetched from inside.
    const env = {
      THALWEG_NATS_SERVER: await findNatsServer(console.error),
      TMPDIR: scratch(owner).directory,
    };
    const { child, exit } = launch(owner, 'unshare', [...ISOLATED, ...story], { env });
    child.stdout?.pipe(process.stdout);
    child.stderr?.pipe(process.stderr);
    process.exitCode = (await exit).status ?? 1;
  });
};
