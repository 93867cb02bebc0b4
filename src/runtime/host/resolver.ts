import { handlerFor, Need, type Address, type Message, type ValueName, type InputRequest } from '../actor.js';
import { buffers } from '../buffers.js';
import { groupNamed } from '../group.js';
import { leavesOf, mapLeaves } from '../payload.js';
import type { HostRequest, Recipe, Restore } from '../protocol.js';
import { readArray } from '../store/arrays.js';
import type { Blobs } from '../store/store.js';
import { settleAll } from '../sync.js';
import { Batches } from './batches.js';
import type { JobView } from './job-view.js';
import { Part } from './memory.js';
import type { Services } from './services.js';
import { PartCache } from './part-cache.js';
import type { Actor, Supervisor } from './supervisor.js';

type Ask = (HostRequest & { type: 'ask' })['asks'][number];
type BytesRequest = InputRequest & { what: 'bytes' };

const isNeed = (leaf: unknown): leaf is Need<unknown> => leaf instanceof Need;

/**
 * Produces any part of any value on demand: from its actor's state, from another host, or from its recipe, whose
 * inputs are produced in the same way. A first computation and a replay after a fault are the same thing here.
 */
export class Resolver {
  /** Other hosts' parts, fetched once for all the actors here, for one step. */
  readonly replicas = new PartCache<string>();
  /** Answers that last as long as a value. */
  readonly remembered = new PartCache<string>();
  private readonly reads = new Batches<number>();
  private readonly asks = new Batches<Ask>();

  constructor(
    private readonly services: Services,
    private readonly view: JobView,
    private readonly supervisor: Supervisor,
    private readonly blobs: () => Blobs,
  ) {}

  /** The caller holds the part. */
  part(value: ValueName, index: number, readers?: number): Part {
    // Work that outlives the job must put nothing back on its caches.
    this.view.throwIfClosed();
    const recipe = this.view.recipeOf(value);
    const address = { group: recipe.group, index };
    if (this.view.isLocal(address)) {
      const actor = this.supervisor.actorAt(address);
      return actor.parts.obtain(value, value, () => this.partFrom(this.make(actor, recipe)), readers);
    }
    // No part of a value needs another, so none can wait for itself by travelling with the others.
    const fetch = async (host: string) =>
      host === this.services.bus.id
        ? this.part(value, index).take()
        : this.reads.add(`${host} ${value}`, index, (indices) =>
            this.send(host, address, { type: 'read', ...this.credentials, value, indices }),
          );
    return this.replicas.obtain(`${value}.${index}`, value, () =>
      this.partFrom(this.view.follow(address, fetch)),
    );
  }

  /** The caller owns the answer's buffers. */
  answer(address: Address, message: Message, about?: ValueName): Promise<unknown> {
    const here = () => this.perform(this.supervisor.actorAt(address), message);
    if (this.view.isLocal(address)) return here();
    return this.view.follow(address, async (host) => {
      if (host === this.services.bus.id) return here();
      const ask = { address, message: { ...message } };
      const send = (asks: Ask[]) => this.send(host, address, { type: 'ask', ...this.credentials, asks });
      return about === undefined
        ? (await send([ask]))[0]
        : this.asks.add(`${host} ${message.type} ${about}`, ask, send);
    });
  }

  private async send(host: string, address: Address, request: HostRequest): Promise<unknown[]> {
    return (await this.view.askHost(host, address, request)) as unknown[];
  }

  private get credentials() {
    return { job: this.view.job, version: this.view.version, host: this.services.bus.id };
  }

  private partFrom(making: Promise<unknown>): Part {
    return new Part(this.services.memory, making);
  }

  private async make(actor: Actor, { name, group, message }: Recipe): Promise<unknown> {
    const { index } = actor.address;
    const donor = this.view.previous?.hostOf(group, index);
    if (donor && donor !== this.services.bus.id) {
      const request = { type: 'peek', job: this.view.job, value: name, index } as const;
      const ask = async () => this.view.askHost(donor, actor.address, request);
      const copy = await this.services.scheduler.copy(ask).catch(() => null);
      if (copy !== null) return copy;
    }
    if (message.type !== 'restore') return this.perform(actor, message);
    return this.services.scheduler.copy(() => readArray(this.blobs(), (message as Restore).key, index));
  }

  private obtain(request: Exclude<InputRequest, BytesRequest>): Part {
    if (request.what === 'part') return this.part(request.value, request.index, request.readers);
    this.view.throwIfClosed();
    const { address, message, keptWith, about } = request;
    const ask = () => this.partFrom(this.answer(address, message, about));
    if (keptWith === undefined) return ask();
    return this.remembered.obtain(JSON.stringify([address, message]), keptWith, ask, request.readers);
  }

  /** Inputs are gathered before the message enters the mailbox, so an actor never waits for itself. */
  private async perform(actor: Actor, message: Message): Promise<unknown> {
    // A long lineage must not become a deep call stack.
    await Promise.resolve();
    const { kinds, scheduler, pool } = this.services;
    const { address } = actor;
    const { hostsOf } = this.view.placement;
    const self = {
      group: groupNamed(address.group),
      index: address.index,
      host: this.services.bus.id,
      hostsOf,
    };
    const handler = handlerFor(kinds, self.group, message);
    if (handler.prepare) await handler.prepare(message);
    const needs = handler.needs(message, self);
    const sources: (Part | BytesRequest)[] = [];
    try {
      for (const { request } of leavesOf(needs, isNeed))
        sources.push(request.what === 'bytes' ? request : this.obtain(request));
      const awaited: Promise<void>[] = [];
      for (const each of sources) if (each instanceof Part && !each.isReady) awaited.push(each.ready);
      if (awaited.length > 0) await (awaited.length === 1 ? awaited[0] : Promise.all(awaited));
      let bytes = 0;
      for (const each of sources) bytes += each instanceof Part ? each.sizeBytes : each.end - each.start;
      const effort = handler.effort?.(message, bytes, self) ?? bytes;
      const run = (payloads: unknown[]) => {
        let next = 0;
        const inputs = mapLeaves(needs, (leaf) => (isNeed(leaf) ? payloads[next++] : leaf));
        return pool.run({ address, message, inputs }, effort, this.view.signal);
      };
      const work = () => scheduler.admit(effort, () => this.withPayloads(sources, run));
      return await this.supervisor.deliver(actor, message.type, work);
    } finally {
      for (const each of sources) if (each instanceof Part) each.release();
    }
  }

  /** Brings the inputs into memory for just as long as they are used. */
  private async withPayloads(
    sources: (Part | BytesRequest)[],
    use: (payloads: unknown[]) => Promise<unknown>,
  ) {
    this.view.throwIfClosed();
    const read: unknown[] = [];
    try {
      const payloads = sources.map((each) =>
        each instanceof Part ? each.pin() : this.readBytes(each).then((bytes) => read[read.push(bytes) - 1]),
      );
      const waiting = payloads.some((each) => each instanceof Promise);
      return await use(waiting ? await settleAll(payloads.map((each) => Promise.resolve(each))) : payloads);
    } finally {
      buffers.release(read);
      for (const each of sources) if (each instanceof Part) each.unpin();
    }
  }

  private async readBytes({ source, start, end }: BytesRequest): Promise<unknown> {
    const request = { type: 'bytes', job: this.view.job, source: source.id, start, end } as const;
    return (
      (await this.services.dataRoots.read(source, start, end, this.view.signal)) ??
      this.view.askDriver(request)
    );
  }
}
