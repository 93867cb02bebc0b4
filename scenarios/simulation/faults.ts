import { ignore } from '../../src/runtime/sync.js';
import { LINK } from './links.js';
import type { SimulatedHost, Simulation } from './simulation.js';
import type { Training } from './training.js';

/** From a hiccup to longer than any timeout, evenly in the logarithm. */
const OUTAGE_MS = [100, 150_000] as const;
const STAGGER_MS = 2000;
const NAPS = 10;
const NAP_MS = [3000, 9000] as const;
const [RESETS, RESETS_WITHIN_MS] = [3, 30];
const GRACE_MS = 5000;
const SLOW_FOR_MS = 10_000;

export interface Strike {
  simulation: Simulation;
  training: Training;
  /** A running host that has actors of the job. */
  victim: SimulatedHost;
  /** To be called once the fault is known to have reached the job. */
  struck: () => void;
}

/** Ends an outage. */
function later({ time, random }: Simulation, mend: () => unknown): void {
  const [least, most] = OUTAGE_MS;
  time.after(least * (most / least) ** random.between(0, 1), mend);
}

function crash(simulation: Simulation, hosts: SimulatedHost[]): void {
  for (const { machine } of hosts) machine.crash();
  if (simulation.hosts.length === 0) later(simulation, () => simulation.addHosts(2));
}

function block(
  { simulation, struck }: Strike,
  isBlocked: (from: string, to: string, subject: string) => boolean,
): void {
  const { barriers } = simulation.network;
  const barrier = (from: string, to: string, subject: string) =>
    from !== to && isBlocked(from, to, subject) && (struck(), true);
  barriers.add(barrier);
  later(simulation, () => barriers.delete(barrier));
}

/** The fault has struck when the driver reports this of the host. */
function whenReported({ simulation, struck }: Strike, kind: string, { bus }: SimulatedHost): void {
  simulation.listeners.add(
    (event) => event.event === kind && 'worker' in event && event.worker === bus.id && struck(),
  );
}

/** Every fault ends by itself, and leaves the job some host to run on. */
export const FAULTS = {
  'host-crash'(strike) {
    whenReported(strike, 'worker-late', strike.victim);
    crash(strike.simulation, [strike.victim]);
  },

  'all-hosts-crash'(strike) {
    whenReported(strike, 'worker-late', strike.victim);
    crash(strike.simulation, strike.simulation.hosts);
  },

  'host-freeze'({ simulation, victim, struck }) {
    victim.machine.freeze();
    later(simulation, () => victim.machine.thaw());
    struck();
  },

  /** Each wakes in its own time. */
  'all-hosts-freeze'({ simulation, struck }) {
    const { hosts, time, random } = simulation;
    for (const { machine } of hosts) machine.freeze();
    later(simulation, () => {
      for (const { machine } of hosts) time.after(random.between(0, STAGGER_MS), () => machine.thaw());
    });
    struck();
  },

  /** A host that sleeps again and again, each time for long enough to be worked around. */
  'host-flaps'({ simulation: { time, random }, victim: { machine }, struck }) {
    for (let [nap, atMs] = [0, 0]; nap < NAPS; nap++) {
      time.after(atMs, () => machine.freeze());
      time.after((atMs += random.between(...NAP_MS)), () => machine.thaw());
      atMs += random.between(1, STAGGER_MS);
    }
    struck();
  },

  'cut-off'(strike) {
    const { id } = strike.victim.bus;
    block(strike, (from, to) => from === id || to === id);
  },

  /** Some routes fail, each in one direction. */
  partition(strike) {
    const { hosts, random } = strike.simulation;
    const some = () =>
      new Set([...hosts, strike.training.current].flatMap(({ bus }) => (random.chance(0.5) ? bus.id : [])));
    const [senders, receivers] = [some(), some()];
    block(strike, (from, to) => senders.has(from) && receivers.has(to));
  },

  /** As a firewall would, while NATS gets through. */
  'links-blocked'(strike) {
    block(strike, (_, __, subject) => subject === LINK);
  },

  /** Several times, so that some have bytes on their way. */
  'links-reset'({ simulation: { links, time, random }, struck }) {
    for (let reset = 0; reset < RESETS; reset++)
      time.after(random.between(0, RESETS_WITHIN_MS), () =>
        [...links.open].forEach((end) => (struck(), end.close())),
      );
  },

  join(strike) {
    whenReported(strike, 'worker-joined', strike.simulation.addHost());
  },

  leave(strike) {
    const { simulation, victim } = strike;
    whenReported(strike, 'worker-left', victim);
    void victim.host.leave(GRACE_MS).then(() => crash(simulation, [victim]));
  },

  straggler(strike) {
    const { pool } = strike.victim;
    whenReported(strike, 'straggler', strike.victim);
    pool.slowness = 1000;
    strike.simulation.time.after(SLOW_FOR_MS, () => (pool.slowness = 1));
  },

  'actor-crash'({ victim: { pool }, struck }) {
    pool.beforeTask = () => {
      pool.beforeTask = undefined;
      struck();
      throw new Error('a simulated crash');
    };
  },

  'actor-kill'({ training, victim, struck }) {
    const { bus, driver } = training.current;
    for (const { id, signal } of driver.jobs.values()) {
      const address = victim.pool.latest?.address;
      if (!address) return;
      const killing = bus.request(victim.bus.id, 'host', { type: 'kill', job: id, address }, { signal });
      killing.then((found) => found && struck(), ignore);
    }
  },

  'driver-crash'({ simulation, training, struck }) {
    training.current.machine.crash();
    later(simulation, () => training.resume());
    struck();
  },

  'driver-freeze'({ simulation, training, struck }) {
    const { machine } = training.current;
    machine.freeze();
    later(simulation, () => machine.thaw());
    struck();
  },

  /** The old driver wakes while its successor is at work. */
  'driver-usurped'({ simulation, training, struck }) {
    const { machine } = training.current;
    machine.freeze();
    training.resume();
    simulation.listeners.add(({ event }) => {
      if (event !== 'loaded' || machine.state !== 'frozen') return;
      machine.thaw();
      struck();
    });
  },
} satisfies Record<string, (strike: Strike) => void>;

export type FaultName = keyof typeof FAULTS;
export const FAULT_NAMES = Object.keys(FAULTS) as FaultName[];
