/** Direct links on the simulated network. Like TCP they lose and reorder nothing, and can only stall or be reset. */
import { feed, type Link, type LinkReader, type LinkTransport } from '../../src/runtime/bus/link.js';
import { deferred, type Deferred } from '../../src/runtime/sync.js';
import type { Machine } from './machine.js';
import type { Network } from './network.js';
import type { Random } from './random.js';
import type { Trace } from './trace.js';

/** What barriers see in place of a subject. */
export const LINK = 'link';
/** After this, the system gives up a link on which nothing moves. */
const TIMEOUT_MS = 120_000;

class End implements Link {
  other?: End;
  reader?: LinkReader;
  isClosed = false;
  private isStalled = false;
  private lastArrivalMs = 0;
  private readonly writes = new Set<Deferred<void>>();

  constructor(
    private readonly links: Links,
    readonly machine: Machine,
    private readonly peer: Machine,
  ) {}

  /** In order. Once something has met a barrier, nothing more gets through. */
  send(arrive: () => void): void {
    const { network, random } = this.links;
    if (this.machine.state === 'dead' || this.isStalled) return;
    if (this.peer.state === 'dead' || network.isBarred(this.machine.id, this.peer.id, LINK)) {
      this.isStalled = true;
      return void this.machine.after(TIMEOUT_MS, () => this.close());
    }
    const nowMs = this.machine.nowMs();
    this.lastArrivalMs = Math.max(this.lastArrivalMs + 1e-6, nowMs + random.between(...network.latencyMs));
    this.peer.after(this.lastArrivalMs - nowMs, arrive);
  }

  /** The bytes are read as late as they may be, so that arrays which are let go too early are noticed. */
  write(pieces: Uint8Array[]): Promise<void> {
    if (this.isClosed) return Promise.resolve();
    const taken = deferred();
    this.writes.add(taken);
    this.send(() => {
      const { other } = this;
      if (this.isClosed || !other?.reader || other.isClosed) return;
      this.links.trace.count('direct-link');
      for (const piece of pieces) feed(other.reader, piece);
      this.writes.delete(taken);
      this.machine.after(0, taken.resolve);
    });
    // The other end may die before the bytes arrive.
    const cancel = this.machine.after(TIMEOUT_MS, () => this.close());
    return taken.promise.finally(cancel);
  }

  close(): void {
    if (this.isClosed) return;
    this.send(() => this.other?.close());
    this.isClosed = true;
    this.links.open.delete(this);
    this.machine.after(0, () => {
      this.reader?.ended('it was closed');
      for (const { resolve } of this.writes) resolve();
    });
  }
}

export class Links {
  readonly open = new Set<End>();
  private readonly listeners = new Map<string, { machine: Machine; readerFor: (link: Link) => LinkReader }>();

  constructor(
    readonly network: Network,
    readonly random: Random,
    readonly trace: Trace,
  ) {}

  transportFor(machine: Machine, listens: boolean): LinkTransport {
    return {
      offer: listens ? { host: machine.id, port: 1, key: new Uint8Array(0) } : null,
      accept: (readerFor) => this.listeners.set(machine.id, { machine, readerFor }),
      dial: ({ host }, reader) => {
        const listener = this.listeners.get(host);
        if (!listener) throw new RangeError(`${host} has offered a link and takes none`);
        const [near, far] = [
          new End(this, machine, listener.machine),
          new End(this, listener.machine, machine),
        ];
        [near.other, near.reader, far.other] = [far, reader, near];
        this.open.add(near);
        near.send(() => {
          far.reader = listener.readerFor(far);
          far.send(() => near.isClosed || reader.opened?.());
        });
        return near;
      },
      close: () => [...this.open].forEach((end) => end.machine === machine && end.close()),
    };
  }
}
