/** Three servers, three workers and some drivers, and the ways to harm them. */
import { setTimeout as delay } from 'node:timers/promises';
import { startNatsCluster } from '../rig/nats.js';
import type { Owner } from '../rig/owner.js';
import { launchWorker, type Launched } from '../rig/processes.js';
import type { Random } from '../simulation/random.js';

const WORKERS = 3;
/** On either side of the silence that makes a suspect, and of the one that loses a worker its place. */
const PAUSE_MS = [500, 25_000] as const;
const DOWN_MS = [200, 5000] as const;

export interface Driver {
  process: Launched;
  canBeRerun: boolean;
}

export async function startFleet(owner: Owner, random: Random) {
  const { nodes, url } = await startNatsCluster(owner);
  const hire = () => launchWorker(owner, ['--server', url]);
  const workers = await Promise.all(Array.from({ length: WORKERS }, hire));
  const drivers = new Set<Driver>();
  /** What a fault is busy with. JetStream needs two of its three servers, so those count as one. */
  const busy = new Set<unknown>();

  const pause = async (...victims: Launched[]) => {
    for (const { child } of victims) child.kill('SIGSTOP');
    await delay(PAUSE_MS[0] * (PAUSE_MS[1] / PAUSE_MS[0]) ** random.between(0, 1));
    for (const { child } of victims) child.kill('SIGCONT');
  };
  /** Gives nothing if one of the victims is not to be had. */
  const harming = (victims: unknown[], harm: () => Promise<unknown>) => {
    if (victims.some((each) => each === undefined || busy.has(each))) return undefined;
    for (const each of victims) busy.add(each);
    return harm().finally(() => victims.forEach((each) => busy.delete(each)));
  };
  // The first worker is never killed, so that a leak would show in it.
  const replaceWorker = (signal: NodeJS.Signals) => () => {
    const seat = random.whole(1, WORKERS - 1);
    return harming([workers[seat]], async () => {
      await workers[seat].kill(signal);
      await delay(random.between(...DOWN_MS));
      workers[seat] = await hire();
    });
  };
  const harmDriver = (needsRerun: boolean, harm: (victim: Launched) => Promise<unknown>) => () => {
    const victim = random.pick([...drivers].filter(({ canBeRerun }) => canBeRerun || !needsRerun));
    return harming([victim], () => harm(victim.process));
  };

  const faults = {
    'worker killed': replaceWorker('SIGKILL'),
    'worker given notice': replaceWorker('SIGTERM'),
    'worker paused'() {
      const victim = random.pick(workers);
      return harming([victim], () => pause(victim));
    },
    'all workers paused': () => harming([...workers], () => pause(...workers)),
    'server killed': () =>
      harming([nodes], async () => {
        const seat = random.whole(0, nodes.length - 1);
        await nodes[seat].kill();
        await delay(random.between(...DOWN_MS));
        nodes[seat] = await nodes[seat].restart();
        await delay(DOWN_MS[1]);
      }),
    'server paused': () => harming([nodes], () => pause(random.pick(nodes)).then(() => delay(DOWN_MS[1]))),
    'driver killed': harmDriver(true, (victim) => victim.kill()),
    'driver given notice': harmDriver(true, (victim) => victim.kill('SIGTERM')),
    'driver paused': harmDriver(false, pause),
  };
  return { url, workers, drivers, faults };
}

export type Fleet = Awaited<ReturnType<typeof startFleet>>;
