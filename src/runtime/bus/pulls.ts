/**
 * Transfers over direct links. The receiver writes a transfer's number. The owner answers with its size, or -1 if it is gone,
 * and then its arrays as they lie in memory. Numbers are doubles, and answers come in the order of the questions.
 */
import { bytesOf } from '../../kernels/typed-arrays.js';
import { buffers } from '../buffers.js';
import { every, type Cancel, type Clock } from '../clock.js';
import { sizeOf } from '../payload.js';
import { deferred, type Deferred } from '../sync.js';
import type { Link, LinkOffer, LinkReader, LinkTransport } from './link.js';

const GONE = -1;
/** Silence is counted in ticks, so a node that was itself frozen blames no link. */
const TICK_MS = 500;
const TICKS = { silent: 4, idle: 60, firstRest: 2, longestRest: 60 };
/** The owner waits for the link after this much, which is the back-pressure. */
const WRITE_BYTES = 256 << 10;

/** `broken` leaves the transfer to NATS. */
export type Pulled = 'filled' | 'gone' | 'broken';

interface Pull {
  into: Uint8Array[];
  outcome: Deferred<Pulled>;
}

const numberBytes = (number: number) => bytesOf(Float64Array.of(number));
/** The receiver's end of one link. */
class Puller implements LinkReader {
  isOpen = false;
  /** Why it was given up. */
  cause?: string;
  quietTicks = 0;
  readonly pulls: Pull[] = [];
  private readonly link: Link;
  private readonly size = new Float64Array(1);
  /** What is left to fill of the first pull, or of its size. */
  private spaces = [bytesOf(this.size)];
  private hasSize = false;

  constructor(transport: LinkTransport, offer: LinkOffer) {
    this.link = transport.dial(offer, this);
  }

  pull(transfer: number, into: Uint8Array[]): Promise<Pulled> {
    const outcome = deferred<Pulled>();
    // Whoever asked may give up, while the link still writes to the arrays.
    if (this.pulls.push({ into: buffers.retain(into), outcome }) === 1) this.quietTicks = 0;
    void this.link.write([numberBytes(transfer)]);
    return outcome.promise;
  }

  space(): Uint8Array {
    return this.spaces[0];
  }

  filled(bytes: number): void {
    this.quietTicks = 0;
    if (bytes < this.spaces[0].length) this.spaces[0] = this.spaces[0].subarray(bytes);
    else this.spaces.shift();
    if (this.spaces.length > 0) return;
    const [pull, [size]] = [this.pulls.at(0), this.size];
    const isSound = pull && !this.cause && (size === GONE || size === sizeOf(pull.into));
    this.hasSize = Boolean(isSound) && size > 0 && !this.hasSize;
    this.spaces = pull && this.hasSize ? pull.into.filter(({ length }) => length > 0) : [bytesOf(this.size)];
    if (!isSound) this.close('it sent what was not asked for');
    else if (!this.hasSize) this.settle(size === GONE ? 'gone' : 'filled');
  }

  opened(): void {
    [this.isOpen, this.quietTicks] = [true, 0];
  }

  ended(cause: string): void {
    this.cause ??= cause;
    while (this.pulls.length > 0) this.settle('broken');
  }

  close(cause: string): void {
    this.cause ??= cause;
    this.link.close();
  }

  private settle(how: Pulled): void {
    const { into, outcome } = this.pulls.shift() as Pull;
    buffers.release(into);
    outcome.resolve(how);
  }
}

interface Peer {
  puller: Puller;
  /** In a row. After one, transfers do not wait for a link that is being opened. */
  failures: number;
  /** Since the last transfer from it. */
  idleTicks: number;
  isReported: boolean;
}

/** A node's links to the owners of transfers. One that fails is tried again, less and less often. */
export class Pulls {
  private readonly peers = new Map<string, Peer>();
  private stopTicking?: Cancel;

  constructor(
    private readonly transport: LinkTransport,
    private readonly clock: Clock,
    private readonly warn: (text: string) => void,
  ) {}

  async pull(node: string, offer: LinkOffer, transfer: number, into: Uint8Array[]): Promise<Pulled> {
    const dial = () => new Puller(this.transport, offer);
    const peer = this.peers.get(node) ?? { puller: dial(), failures: 0, idleTicks: 0, isReported: false };
    this.peers.set(node, peer);
    this.stopTicking ??= every(this.clock, TICK_MS, () => this.tick());
    peer.idleTicks = 0;
    const rest = Math.min(TICKS.firstRest * 2 ** peer.failures, TICKS.longestRest);
    if (peer.puller.cause && peer.puller.quietTicks >= rest)
      [peer.puller, peer.failures] = [dial(), peer.failures + 1];
    const { puller, failures } = peer;
    if (puller.cause || (failures > 0 && !puller.isOpen)) return 'broken';
    const pulled = await puller.pull(transfer, into);
    if (pulled === 'filled') [peer.failures, peer.isReported] = [0, false];
    return pulled;
  }

  /** For when NATS has brought what the link did not, so that the owner is known to be alive. */
  reportFailure(node: string, { host, port }: LinkOffer): void {
    const peer = this.peers.get(node);
    if (!peer?.puller.cause || peer.isReported) return;
    peer.isReported = true;
    this.warn(
      `no direct link to ${node} at ${host}:${port} (${peer.puller.cause}); its arrays come through NATS`,
    );
  }

  close(): void {
    this.stopTicking?.();
    for (const { puller } of this.peers.values()) puller.close('this node has stopped');
  }

  private tick(): void {
    for (const [node, peer] of this.peers) {
      const { puller } = peer;
      const isAwaited = puller.pulls.length > 0 || !puller.isOpen;
      if (++puller.quietTicks > TICKS.silent && isAwaited && !puller.cause) {
        puller.quietTicks = 0;
        puller.close('it does not answer');
      }
      if (puller.pulls.length > 0 || ++peer.idleTicks <= TICKS.idle * (puller.cause ? 10 : 1)) continue;
      puller.close('it was idle');
      this.peers.delete(node);
    }
    if (this.peers.size === 0) this.stopTicking = void this.stopTicking?.();
  }
}

/** A transfer's arrays, which stay as they are until `end` says whether the link took them all. */
export type Lend = (transfer: number) => { arrays: Uint8Array[]; end(wasSent: boolean): void } | undefined;

/** The owner's end of one link. */
export function lender(link: Link, lend: Lend): LinkReader {
  const asked = new Float64Array(1);
  let [space, isEnded, last] = [bytesOf(asked), false, Promise.resolve()];
  const send = async (transfer: number) => {
    const loan = isEnded ? undefined : lend(transfer);
    let [pieces, bytes] = [[numberBytes(loan ? sizeOf(loan.arrays) : GONE)], 0];
    for (const array of loan?.arrays ?? []) {
      for (let at = 0; at < array.length && !isEnded; at += WRITE_BYTES) {
        if (bytes >= WRITE_BYTES) [pieces, bytes] = await link.write(pieces).then(() => [[], 0]);
        bytes += pieces[pieces.push(array.subarray(at, at + WRITE_BYTES)) - 1].length;
      }
    }
    await link.write(pieces);
    loan?.end(!isEnded);
  };
  return {
    space: () => space,
    filled(bytes) {
      if ((space = space.subarray(bytes)).length > 0) return;
      const [transfer] = asked;
      [space, last] = [bytesOf(asked), last.then(() => send(transfer))];
    },
    ended: () => (isEnded = true),
  };
}
