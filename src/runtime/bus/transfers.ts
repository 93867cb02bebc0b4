import {
  type Allocate,
  ARRAY_TYPES,
  bytesOf,
  typeNameOf,
  type TypedArray,
} from '../../kernels/typed-arrays.js';
import { buffers } from '../buffers.js';
import { every, type Cancel, type Clock } from '../clock.js';
import { arraysOf, mapArrays, mapLeaves, sizeOf } from '../payload.js';
import { unlessAborted } from '../sync.js';
import { Chunks, TransferLost } from './chunks.js';
import { count, countDirect, type Exchanges } from './exchanges.js';
import { encodeFrame, pack, unpack, type Head, type Transfer } from './frames.js';
import type { LinkTransport } from './link.js';
import { lender, Pulls } from './pulls.js';
import { SUBJECTS, type RequestOptions, type Wire } from './wire.js';

/** Up to this, arrays cost less inside their message than fetched after it. */
const INLINE_BYTES = { throughNats: 128 << 10, withLinks: 16 << 10 };
/** In a transfer that a link may carry, smaller arrays than this stay inside their message. */
const LEAST_LINKED_BYTES = 1 << 10;
const IDLE_TRANSFER_MS = 60_000;

export interface Wrapped {
  transfer: Transfer | null;
  body?: Uint8Array;
  /** Whether a link has carried the transfer. */
  wentDirect?: boolean;
}

/**
 * Large messages. The sender keeps the arrays where they are, and the receiver pulls them straight into arrays of its
 * own: over a direct link if it can, and otherwise through NATS. In the message, a Set of one number stands for each
 * array. The first array is the message itself in msgpack, if even that is too large for a frame, and otherwise empty.
 */
export class Transfers {
  private readonly waiting = new Map<number, { arrays: Uint8Array[]; touchedMs: number; wrapped: Wrapped }>();
  private readonly chunks: Chunks;
  private readonly pulls?: Pulls;
  private readonly stopSweeping: Cancel;

  constructor(
    id: string,
    private readonly wire: Wire,
    private readonly clock: Clock,
    private readonly exchanges: Exchanges,
    private readonly links: LinkTransport | undefined,
    warn: (text: string) => void,
  ) {
    this.chunks = new Chunks(id, wire, clock, exchanges);
    this.pulls = links && new Pulls(links, clock, warn);
    links?.accept((link) => lender(link, (transfer) => this.lend(transfer)));
    this.stopSweeping = every(clock, IDLE_TRANSFER_MS / 4, () => {
      const idleSinceMs = clock.nowMs() - IDLE_TRANSFER_MS;
      for (const [transfer, { touchedMs }] of this.waiting)
        if (touchedMs < idleSinceMs) this.forget(transfer);
      this.chunks.forgetPacesBefore(idleSinceMs);
    });
  }

  wrap(message: unknown): Wrapped {
    const offer = this.links?.offer ?? null;
    const frameBytes = Math.min(INLINE_BYTES.throughNats, this.chunks.chunkBytes);
    const isLarge = (array: TypedArray) => array.byteLength > (offer ? LEAST_LINKED_BYTES : frameBytes);
    const staysWhole =
      sizeOf(arraysOf(message).filter(isLarge)) <= Math.min(INLINE_BYTES.withLinks, frameBytes);
    const large: TypedArray[] = [];
    const body = pack(
      staysWhole
        ? message
        : mapArrays(message, (array) => (isLarge(array) ? new Set([large.push(array)]) : array)),
    );
    if (staysWhole && body.length <= frameBytes) return { transfer: null, body };
    // The head names every array.
    const fits = body.length + 32 * large.length <= frameBytes;
    const [id, arrays] = [
      this.exchanges.newId(),
      buffers.retain([new Uint8Array(fits ? [] : body), ...large]),
    ];
    const transfer: Transfer = {
      id,
      offer,
      arrays: arrays.map((array) => [typeNameOf(array), array.length]),
    };
    const wrapped = { transfer, body: fits ? body : undefined };
    this.waiting.set(id, { arrays: arrays.map(bytesOf), touchedMs: this.clock.nowMs(), wrapped });
    return wrapped;
  }

  forget(transfer: number): void {
    buffers.release(this.waiting.get(transfer)?.arrays);
    this.waiting.delete(transfer);
  }

  answerPull(pull: Head & { kind: 'pull' }): void {
    const entry = this.waiting.get(pull.transfer);
    if (entry) entry.touchedMs = this.clock.nowMs();
    this.chunks.answer(pull, entry?.arrays.at(pull.array));
  }

  async unwrap(
    node: string,
    transfer: Transfer | null,
    body: Uint8Array,
    allocate: Allocate,
    options: RequestOptions,
  ) {
    if (!transfer) return unpack(body);
    const arrays = transfer.arrays.map(([type, length], i) =>
      i === 0 ? new Uint8Array(length) : allocate<TypedArray>(ARRAY_TYPES[type], length),
    );
    try {
      await this.fill(node, transfer, arrays.map(bytesOf), options);
      const rest = unpack(arrays[0].length > 0 ? bytesOf(arrays[0]) : body);
      return mapLeaves(rest, (leaf) => (leaf instanceof Set ? arrays[[...(leaf as Set<number>)][0]] : leaf));
    } catch (error) {
      buffers.release(arrays);
      throw error;
    }
  }

  close(): void {
    this.stopSweeping();
    this.pulls?.close();
    this.links?.close();
    for (const transfer of this.waiting.keys()) this.forget(transfer);
  }

  /** A link needs no receipt. If it breaks with the last bytes on their way, the request starts again. */
  private lend(transfer: number) {
    const entry = this.waiting.get(transfer);
    if (!entry) return undefined;
    const arrays = buffers.retain(entry.arrays);
    entry.wrapped.wentDirect = true;
    const end = (wasSent: boolean) => {
      buffers.release(arrays);
      if (wasSent) this.forget(transfer);
      else entry.wrapped.wentDirect = false;
    };
    return { arrays, end };
  }

  private async fill(node: string, { id, offer }: Transfer, into: Uint8Array[], options: RequestOptions) {
    const { pulls } = this;
    const pulled = pulls && offer && (await unlessAborted(pulls.pull(node, offer, id, into), options.signal));
    if (pulled === 'gone') throw new TransferLost();
    if (pulled === 'filled') return countDirect(options.meter, sizeOf(into));
    try {
      await this.chunks.fill(node, id, into, options);
      if (offer) pulls?.reportFailure(node, offer);
    } finally {
      const receipt = encodeFrame({ kind: 'received', transfer: id });
      count(options.meter, receipt.length);
      this.wire.send(SUBJECTS.node(node, 'frame'), receipt);
    }
  }
}
