/** Stand-ins for other machines. Each has its own network, mounts and processes, and one cable to this namespace. */
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { networkInterfaces, tmpdir } from 'node:os';
import type { Owner } from '../rig/owner.js';
import { launch } from '../rig/processes.js';

/** Flags for unshare. When it dies, so does every process inside. */
export const ISOLATED = ['--net', '--mount-proc', '--pid', '--kill-child'];

const ip = (words: string, through: string[] = []) => {
  const [program, ...args] = [...through, 'ip', ...words.split(' ')];
  execFileSync(program, args);
};

/** Makes this namespace ready for cables. Its temporary files then go to memory that no other can see. */
export function becomeHub(): void {
  if (process.pid !== 1 || Object.keys(networkInterfaces()).length > 0)
    throw new Error('this is not a new namespace; use npm run scenario -- network');
  ip('link set lo up');
  writeFileSync('/proc/sys/net/ipv4/ip_forward', '1');
  execFileSync('mount', ['-t', 'tmpfs', 'hub', tmpdir()]);
}

/** Its temporary directory has the same path as the hub's, and none of the hub's files. */
export async function addMachine(owner: Owner, number: number) {
  const script = 'mount -t tmpfs machine "$0" && echo ready && exec sleep infinity';
  const holder = launch(owner, 'unshare', [...ISOLATED, 'sh', '-c', script, tmpdir()]);
  await holder.waitUntil('a namespace is ready', () => holder.output.stdout.includes('ready'));
  const { pid } = holder;
  const enter = ['nsenter', `--target=${pid}`, '--net', '--mount', `--pid=/proc/${pid}/ns/pid_for_children`];
  /** Runs a command on the machine. nsenter forks, so the command must be told to die with it. */
  const through = [...enter, 'setpriv', '--pdeathsig=KILL'];
  const [cable, hubAddress] = [`cable${number}`, `10.0.${number}.1`];
  ip(`link add name ${cable} type veth peer name eth0 netns ${pid}`);
  ip(`address add ${hubAddress}/24 dev ${cable}`);
  ip(`address add 10.0.${number}.2/24 dev eth0`, through);
  ip('link set eth0 up', through);
  // Direct links have an address of their own, so that the hub can swallow them and let NATS through.
  const linkAddress = `10.1.${number}.2`;
  ip(`address add ${linkAddress}/32 dev eth0`, through);
  ip(`route add default via ${hubAddress}`, through);
  const passLinks = (passes: boolean) =>
    ip(`route replace ${passes ? `${linkAddress} via 10.0.${number}.2` : `blackhole ${linkAddress}`}`);
  const plug = (isIn: boolean) => {
    ip(`link set ${cable} ${isIn ? 'up' : 'down'}`);
    if (isIn) passLinks(true);
  };
  plug(true);
  const canRead = (path: string) =>
    spawnSync(through[0], [...through.slice(1), 'test', '-r', path]).status === 0;
  return { hubAddress, linkAddress, through, plug, passLinks, canRead };
}
