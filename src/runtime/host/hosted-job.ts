import type { TypedArray } from '../../kernels/typed-arrays.js';
import { JobError } from '../../errors.js';
import type { Address, ValueName } from '../actor.js';
import { buffers } from '../buffers.js';
import { groupNamed } from '../group.js';
import { StaleError } from '../faults.js';
import { type Step, type StepReply, type Want } from '../protocol.js';
import { writeArray } from '../store/arrays.js';
import type { Blobs } from '../store/store.js';
import { ignore, inLanes, settleAll } from '../sync.js';
import { combineSubtrees, FOLDS, type Subtree } from '../tree.js';
import { JobView } from './job-view.js';
import { Resolver } from './resolver.js';
import type { Services } from './services.js';
import { Supervisor } from './supervisor.js';

/** One job's share of a host. */
export class HostedJob {
  readonly view: JobView;
  readonly supervisor: Supervisor;
  readonly resolver: Resolver;
  readonly name: string;
  /** Since its driver last named this job, by the host's heartbeats. */
  silenceMs = 0;
  /** Its driver's heartbeats since then. */
  omissions = 0;
  timeoutMs = 0;
  private prefetched?: ValueName;
  private readonly since: number;
  /** Where its saved values are now. */
  private blobs: Blobs;
  private stream: string | null = null;
  private readonly throughDriver: Blobs;

  constructor(
    private readonly services: Services,
    { job, driver, version, setup }: Step,
  ) {
    [this.since, this.name] = [version, setup?.name ?? job];
    this.view = new JobView(job, driver, services.bus);
    this.supervisor = new Supervisor(services.clock);
    this.blobs = this.throughDriver = {
      put: async (key, bytes) =>
        void (await this.view.askDriver({ type: 'put', job, key, bytes: bytes as never })),
      get: async (key) => (await this.view.askDriver({ type: 'get', job, key })) as Uint8Array | null,
    };
    this.resolver = new Resolver(services, this.view, this.supervisor, () => this.blobs);
  }

  /** Takes in a step's recipes and placement, and releases what it no longer keeps. A repeat changes nothing. */
  advance(step: Step): void {
    const { view, supervisor, resolver } = this;
    if (step.version === view.version) return;
    if (step.version < view.version || (!step.setup && step.version !== view.version + 1)) {
      throw new StaleError(`step ${step.version} does not follow step ${view.version}`);
    }
    view.apply(step);
    if (step.setup && step.setup.stream !== this.stream) {
      const stream = (this.stream = step.setup.stream);
      this.blobs = (stream === null ? undefined : this.services.openStream?.(stream)) ?? this.throughDriver;
    }
    if (!view.previous) supervisor.stop((actor) => !view.isLocal(actor.address));
    const keep = new Set<number>(step.keep);
    for (const actor of supervisor.actors.values()) actor.parts.keepOnly(keep);
    resolver.remembered.keepOnly(keep);
    resolver.replicas.clear();
  }

  async answer({ persist, prefetch, wants }: Step): Promise<StepReply> {
    if (this.services.memory.spilledBytes > 0)
      for (const value of prefetch) this.prefetch(value).catch(ignore);
    const persisted = Promise.all(
      persist.flatMap((value) => this.mine(value).map((index) => this.persist(value, index))),
    );
    const answers: Subtree<unknown>[][] = wants.map(() => []);
    try {
      await settleAll<unknown>([persisted, ...wants.map((want, i) => this.gather(want, answers[i]))]);
    } catch (error) {
      buffers.release(answers);
      throw error;
    }
    const totals = { since: this.since, restarts: this.supervisor.restarts, ...this.view.meter };
    return { answers: wants.map((want, i) => fold(want, answers[i])), totals };
  }

  /** Writes this host's parts of the values to the store, and returns their size in bytes. */
  async save(values: { name: ValueName; key: string }[]): Promise<number> {
    const parts = values.flatMap(({ name, key }) => this.mine(name).map((index) => ({ name, key, index })));
    let bytes = 0;
    await inLanes(parts, 4, async ({ name, key, index }) => {
      await this.services.memory.makeRoom();
      const array = (await this.resolver.part(name, index).take()) as TypedArray;
      bytes += array.byteLength;
      await writeArray(this.blobs, key, index, array).finally(() => buffers.release(array));
    });
    return bytes;
  }

  async peek(value: ValueName, index: number): Promise<unknown> {
    for (const actor of this.supervisor.actors.values()) {
      const part = actor.address.index === index && actor.parts.peek(value);
      if (part) return part.take();
    }
    return null;
  }

  kill(address: Address): boolean {
    const actor = this.supervisor.find(address);
    if (actor) this.supervisor.restart(actor);
    return actor !== undefined;
  }

  close(): void {
    this.view.close();
    this.supervisor.stop(() => true);
    this.resolver.remembered.clear();
    this.resolver.replicas.clear();
  }

  private mine(value: ValueName): number[] {
    return this.view.placement.actorsOn(this.services.bus.id, this.view.recipeOf(value).group);
  }

  private async persist(value: ValueName, index: number): Promise<void> {
    const part = this.resolver.part(value, index);
    part.release();
    await part.ready;
  }

  /** Fills no more than half the budget, so as not to push out what is in use. */
  private async prefetch(value: ValueName): Promise<void> {
    if (this.prefetched === value) return;
    this.prefetched = value;
    const { memory } = this.services;
    let bytes = 0;
    for (const index of this.mine(value)) {
      const part = this.supervisor.find({ group: this.view.recipeOf(value).group, index })?.parts.peek(value);
      if (!part) continue;
      if ((bytes += part.sizeBytes) > memory.budgetBytes / 2) return part.release();
      buffers.release(await part.take());
      await memory.makeRoom();
    }
  }

  private async gather({ group, message, only }: Want, into: Subtree<unknown>[]): Promise<void> {
    if (only !== null && only >= groupNamed(group).size) throw new JobError(`${group} has no actor ${only}`);
    const asked =
      only === null
        ? this.view.placement.actorsOn(this.services.bus.id, group)
        : [only].filter((index) => this.view.isLocal({ group, index }));
    const ask = async (index: number) =>
      into.push({ from: index, to: index + 1, value: await this.resolver.answer({ group, index }, message) });
    await settleAll(asked.map(ask));
  }
}

/** A host adds up the whole subtrees that it holds before it sends. */
function fold({ group, fold: name }: Want, leaves: Subtree<unknown>[]): Subtree<unknown>[] {
  if (name === 'none') return leaves;
  const folded = combineSubtrees(leaves as Subtree<Float64Array>[], groupNamed(group).size, FOLDS[name]);
  buffers.retain(folded);
  buffers.release(leaves);
  return folded;
}
