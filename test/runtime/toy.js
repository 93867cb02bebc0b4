/** A job of the simplest actors that depend on one another, on a simulated cluster. */
import * as v from 'valibot';
import { Simulation } from '#scenarios/simulation/simulation';
import { actorKind, Count, handler, partOf, ValueName } from '#src/runtime/actor';
import { HEARTBEAT_MS } from '#src/runtime/protocol';

export const ACTORS = 8;
export const GROUP = `toy_ring_${ACTORS}x1`;

const toy = actorKind('toy', [
  handler({
    schema: v.object({ type: v.literal('zeros'), length: Count }),
    needs: () => null,
    run: ({ length }, _, { allocate }) => allocate(Float64Array, length).fill(0),
  }),
  /** One more than the next actor's part. */
  handler({
    schema: v.object({ type: v.literal('next'), of: ValueName }),
    needs: ({ of }, { index }) => partOf(of, (index + 1) % ACTORS),
    run(_, part, { allocate }) {
      const result = allocate(Float64Array, part.length);
      for (let i = 0; i < part.length; i++) result[i] = part[i] + 1;
      return result;
    },
  }),
  handler({
    schema: v.object({ type: v.literal('mean'), of: ValueName }),
    needs: ({ of }, { index }) => partOf(of, index),
    run: (_, part) => Float64Array.of(part.reduce((sum, x) => sum + x) / part.length / ACTORS),
    effort: () => 500_000,
  }),
]);

/** A counter that is spread over a ring of actors. After n advances, it reads n. */
export class Toy {
  /** Every task that any host has begun: its message, its `host`, and the `index` of its actor. */
  tasks = [];

  constructor({ hosts = 2, length = 4, ...options } = {}) {
    this.simulation = new Simulation(1, { kinds: [toy], ...options });
    this.time = this.simulation.time;
    this.hosts = Array.from({ length: hosts }, () => this.addHost());
    this.node = this.simulation.addDriver();
    const { emit } = this.node.cluster.parts;
    this.job = this.node.driver.startJob({ store: this.simulation.store.through(async () => {}), emit });
    this.value = this.job.persist(this.job.define(GROUP, { type: 'zeros', length }));
  }

  /** Once the driver knows every host, and they hold the counter. */
  static async start(options) {
    const toy = new Toy(options);
    await toy.time.runFor(HEARTBEAT_MS);
    await toy.read();
    return toy;
  }

  addHost() {
    const host = this.simulation.addHost();
    host.pool.beforeTask = ({ message, address: { index } }) => this.tasks.push({ ...message, host, index });
    return host;
  }

  async advance(times = 1, { keepOld = false } = {}) {
    for (let n = 0; n < times; n++) {
      const old = this.value;
      this.value = this.job.persist(this.job.define(GROUP, { type: 'next', of: old }));
      if (!keepOld) this.job.unpersist(old);
      await this.time.finish(this.job.sync());
    }
  }

  async read(value = this.value) {
    return (await this.time.finish(this.job.fold(GROUP, { type: 'mean', of: value })))[0];
  }

  checkpoint() {
    return this.time.finish(this.job.checkpointStore.checkpoint([this.value], () => null));
  }

  /** What each host says of itself at the next heartbeat. */
  async reports() {
    await this.time.runFor(HEARTBEAT_MS + 10);
    return [...this.node.driver.membership.hosts.values()];
  }

  tasksOf(type) {
    return this.tasks.filter((each) => each.type === type).length;
  }

  /** The hosts of which the driver has reported this. */
  reported(kind) {
    return this.simulation.events.filter(({ event }) => event === kind).map(({ worker }) => worker);
  }
}
