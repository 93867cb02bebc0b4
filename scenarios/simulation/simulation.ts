/** The production bus, hosts and drivers, on a clock, a network and disks that one seed decides. */
import { ACTOR_KINDS } from '../../actors/index.js';
import { Cluster } from '../../src/cluster/cluster.js';
import type { Listener, ThalwegEvent } from '../../src/events.js';
import { defaultKernels } from '../../src/kernels/index.js';
import type { ActorKind } from '../../src/runtime/actor.js';
import { Bus } from '../../src/runtime/bus/bus.js';
import { sleep } from '../../src/runtime/clock.js';
import { Driver } from '../../src/runtime/driver/driver.js';
import { Host } from '../../src/runtime/host/host.js';
import { Links } from './links.js';
import { Machine } from './machine.js';
import { Network } from './network.js';
import { SimulatedPool } from './pool.js';
import { Random } from './random.js';
import { MemorySpill, MemoryStore, type Latency } from './storage.js';
import { VirtualTime } from './time.js';
import { Trace } from './trace.js';

const DISK_MS = [0.05, 1] as const;

export interface SimulationOptions {
  maxPayloadBytes?: number;
  /** Of each host. */
  budgetBytes?: number;
  /** Whether hosts reach the store themselves, and not through the driver. */
  sharedStore?: boolean;
  /** The chance that a node takes direct links. By default none does. */
  listening?: number;
  kinds?: ActorKind[];
  /** Is given a line for each event and fault. */
  print?: (line: string) => void;
}

export interface SimulatedNode {
  machine: Machine;
  bus: Bus;
}

export interface SimulatedHost extends SimulatedNode {
  host: Host;
  pool: SimulatedPool;
}

export interface SimulatedDriver extends SimulatedNode {
  driver: Driver;
  cluster: Cluster;
}

export class Simulation {
  readonly time = new VirtualTime();
  readonly random: Random;
  readonly trace: Trace;
  readonly network: Network;
  readonly links: Links;
  /** Whatever name a job gives, this is its store. */
  readonly store: MemoryStore;
  readonly events: ThalwegEvent[] = [];
  readonly listeners = new Set<Listener>();
  private readonly started: SimulatedHost[] = [];
  private lastId = 0;

  constructor(
    seed: number,
    private readonly options: SimulationOptions = {},
  ) {
    this.random = new Random(seed).fork();
    this.trace = new Trace(this.time, options.print);
    this.network = new Network(options.maxPayloadBytes ?? 4096, this.random.fork(), this.trace);
    this.links = new Links(this.network, this.random.fork(), this.trace);
    this.store = new MemoryStore('simulated', options.sharedStore ? 'simulated' : null);
  }

  /** Those that have not died. */
  get hosts(): SimulatedHost[] {
    return this.started.filter(({ machine }) => machine.state !== 'dead');
  }

  addNode(role: string): SimulatedNode {
    const machine = new Machine(this.newId(role), this.time);
    // Nothing here sends a malformed message, so a warning of one is a bug.
    const fail = (text: string) => {
      if (!text.startsWith('no direct link')) throw new Error(`${machine.id} ${text}`);
      this.trace.count('fallback');
    };
    const links = this.links.transportFor(machine, this.random.chance(this.options.listening ?? 0));
    return { machine, bus: new Bus(machine.id, machine, this.network.wireFor(machine), fail, links) };
  }

  addHost(): SimulatedHost {
    const { machine, bus } = this.addNode('host');
    const { kinds = ACTOR_KINDS, budgetBytes = 1 << 30 } = this.options;
    const kernels = defaultKernels();
    const pool = new SimulatedPool({ kinds, kernels, userExports: new Map() }, machine, this.random.fork());
    const disk = this.diskOf(machine);
    const spill = new MemorySpill(disk, () => this.trace.count('spilling'));
    const openStream = () => this.store.through(disk);
    const host = new Host({ bus, clock: machine, kinds, pool, kernels, budgetBytes, spill, openStream });
    return this.started[this.started.push({ machine, bus, host, pool }) - 1];
  }

  addHosts(count: number): SimulatedHost[] {
    return Array.from({ length: count }, () => this.addHost());
  }

  addDriver(): SimulatedDriver {
    const { machine, bus } = this.addNode('driver');
    const driver = new Driver(bus, { clock: machine, newId: () => this.newId('job') });
    const store = () => Promise.resolve(this.store.through(this.diskOf(machine)));
    const cluster = new Cluster({
      driver,
      stores: {
        forNewJob: store,
        existing: store,
        spare: () => this.store.through(this.diskOf(machine)),
        list: () => Promise.resolve([]),
      },
      emit: (event) => this.hear(machine, event),
      shutDown: () => Promise.resolve(bus.close()),
    });
    return { machine, bus, driver, cluster };
  }

  private hear(machine: Machine, event: ThalwegEvent): void {
    this.events.push(event);
    this.trace.note(`${machine.id} ${JSON.stringify({ ...event, pid: undefined })}`);
    for (const listener of this.listeners) listener(event);
  }

  private diskOf(machine: Machine): Latency {
    return () => sleep(machine, this.random.between(...DISK_MS));
  }

  private newId(role: string): string {
    return `${role}-${++this.lastId}`;
  }
}
