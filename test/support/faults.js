/** A small job with a known result, and ways to stop it at an exact moment. */
import { connect, train } from '#src/index';
import { deferred, ignore } from '#src/runtime/sync';
import { chain, scratch } from './data.js';
import { flagsOf, startThalweg, startWorkers, until } from './processes.js';
import { clusterFor } from './training.js';

const SETTINGS = {
  loss: 'squared',
  solver: 'lbfgs',
  l2: 0,
  tolerance: 0,
  maxIterations: 25,
  grid: '3x2',
  checkpointEvery: 5,
};
const FLAGS = flagsOf(SETTINGS);

/** The job's `data`, its `settings`, the same as a `command`, and the `digest` of an undisturbed run. */
export async function smallJob(t, links = 600) {
  const data = scratch(t).write('data', chain(links));
  const cluster = await connect({ threads: 1 });
  const { summary } = await train(cluster, data, SETTINGS).finally(() => cluster.close());
  return { data, settings: SETTINGS, command: ['train', data, '--json', ...FLAGS], digest: summary.digest };
}

/** Starts a command that sends itself the signal at its second checkpoint, which is that of iteration 10. */
export const startDoomed = (t, args, signal, { input, env } = {}) =>
  startThalweg(t, args, {
    input,
    env: {
      ...env,
      NODE_OPTIONS: `--import ${import.meta.resolve('./signal-at.js')}`,
      SIGNAL_AT: `${signal} checkpoint 2`,
    },
  });

/** Waits until the cluster's driver has heard from these workers. */
export function heardFrom(cluster, workers) {
  const { membership } = cluster.parts.driver;
  const known = ({ pid }) =>
    [...membership.hosts.values()].some((host) => host.pid === pid && !membership.isLate(host.from));
  return until('the workers to answer', () => workers.every(known));
}

/** Workers, and a driver in this process that has heard from them. */
export async function poolAt(t, server, count, args, options) {
  const [workers, cluster] = await Promise.all([
    startWorkers(t, server, count, args),
    clusterFor(t, { server, ...options }),
  ]);
  await heardFrom(cluster, workers);
  return { workers, cluster };
}

/** Moments for `reach`, told by the request that the driver is about to send. */
export const MOMENTS = {
  loading: ({ recipes }) => recipes?.some(({ message }) => message.type === 'hold-batch'),
  lineSearch: ({ wants }) => wants?.some(({ message }) => message.type === 'trial'),
  checkpoint: ({ type }) => type === 'save',
  replay: ({ setup }) => Boolean(setup),
};

/** For tests that count workers or kill one. On a busy machine any worker may be slow enough to lose its actors. */
export const STEADY = { speculation: false };

/** A job that goes only as far as it is told to. Its steps and saves wait meanwhile, and heartbeats go on. */
export class PacedJob {
  events = [];
  /** The groups of actors that the job has used. */
  groups = new Set();
  #hold = deferred();
  #goal;
  #ending;

  constructor(cluster, { data, settings }, more = {}) {
    this.cluster = cluster;
    const { bus } = cluster.parts.driver;
    const send = bus.request.bind(bus);
    bus.request = async (node, role, request, options) => {
      if (['step', 'save'].includes(request.type)) await this.#admit(request);
      return send(node, role, request, options);
    };
    this.#ending = train(cluster, data, {
      ...settings,
      ...STEADY,
      ...more,
      onEvent: (event) => this.events.push(event),
    });
    this.#ending.catch(ignore);
  }

  all(kind) {
    return this.events.filter(({ event }) => event === kind);
  }

  pids(kind) {
    return this.all(kind).map(({ pid }) => pid);
  }

  /** Runs until the driver is about to send a request for which `moment` is true. */
  reach(moment) {
    const reached = deferred();
    this.#release({ moment, reached });
    const missed = this.#ending.then(() => Promise.reject(new Error(`the job ended before ${moment}`)));
    return Promise.race([reached.promise, missed]);
  }

  /** Runs until there have been `count` events of a kind: by default, one more than now. */
  after(kind, count = this.all(kind).length + 1) {
    return this.reach(() => this.all(kind).length >= count);
  }

  /** Runs to the end, and returns the summary. */
  async finish() {
    this.#release();
    return (await this.#ending).summary;
  }

  /** What the driver knows of the worker that has an actor. */
  hostOf(group, index) {
    const { membership, jobs } = this.cluster.parts.driver;
    const [job] = jobs.values();
    return membership.hosts.get(job.team.placement.hostOf(group, index));
  }

  /** Crashes one actor, and says whether it was there. */
  killActor(group, index) {
    const { bus, jobs } = this.cluster.parts.driver;
    const [job] = jobs.values();
    const request = { type: 'kill', job: job.id, address: { group, index } };
    return bus.request(this.hostOf(group, index).from, 'host', request, { signal: job.signal });
  }

  #release(goal) {
    this.#goal = goal;
    this.#hold?.resolve();
    this.#hold = undefined;
  }

  async #admit(request) {
    for (const { group } of request.recipes ?? []) this.groups.add(group);
    do {
      if (!this.#hold && this.#goal?.moment(request)) {
        this.#hold = deferred();
        this.#goal.reached.resolve();
      }
    } while (this.#hold && (await this.#hold.promise, true));
  }
}
