import {
  type Allocate,
  ARRAY_TYPES,
  bytesOf,
  typeNameOf,
  type TypedArray,
} from '../../kernels/typed-arrays.js';
import { JobError } from '../../errors.js';
import { buffers } from '../buffers.js';
import { every, type Cancel, type Clock } from '../clock.js';
import { mapArrays, mapLeaves } from '../payload.js';
import { Gate, settleAll } from '../sync.js';
import { count, type Exchanges } from './exchanges.js';
import { encodeFrame, pack, unpack, type Head, type Parcel } from './frames.js';
import { Pace } from './pace.js';
import { SUBJECTS, type RequestOptions, type Wire } from './wire.js';

export const CHUNK_BYTES = 900 << 10;
export const INLINE_BYTES = 128 << 10;
const HEAD_ROOM_BYTES = 512;
/** With CHUNK_BYTES, this keeps a receiver far below the 32 MiB at which NATS stalls its publishers. */
export const CHUNKS_IN_FLIGHT = 8;
const IDLE_PARCEL_MS = 60_000;
const CHUNK_PATIENCE_MS = 30_000;

/** The parcel could not be had, and the request must start again. */
export class ParcelLost extends Error {}

/**
 * Large messages. The sender keeps the arrays where they are, and the receiver pulls chunks straight into arrays
 * of its own, as fast as it can take them: that is the back-pressure. A parcel's first array is the rest of the
 * message in msgpack, in which a Set of one number stands for each of the others.
 */
export class Parcels {
  private readonly waiting = new Map<number, { arrays: TypedArray[]; touchedMs: number }>();
  private readonly paces = new Map<string, Pace>();
  private readonly window = new Gate(CHUNKS_IN_FLIGHT);
  private readonly stopSweeping: Cancel;

  constructor(
    private readonly id: string,
    private readonly wire: Wire,
    private readonly clock: Clock,
    private readonly exchanges: Exchanges,
  ) {
    this.stopSweeping = every(clock, IDLE_PARCEL_MS / 4, () => {
      for (const [parcel, { touchedMs }] of this.waiting) {
        if (clock.nowMs() - touchedMs > IDLE_PARCEL_MS) this.forget(parcel);
      }
      for (const [node, { touchedMs }] of this.paces) {
        if (clock.nowMs() - touchedMs > IDLE_PARCEL_MS) this.paces.delete(node);
      }
    });
  }

  private get chunkBytes(): number {
    return Math.min(CHUNK_BYTES, this.wire.maxPayloadBytes - HEAD_ROOM_BYTES);
  }

  wrap(message: unknown): { parcel: Parcel | null; body?: Uint8Array } {
    const inlineBytes = Math.min(INLINE_BYTES, this.chunkBytes);
    const large: TypedArray[] = [];
    const rest = mapArrays(message, (array) =>
      array.byteLength > inlineBytes ? new Set([large.push(array)]) : array,
    );
    const body = pack(rest);
    if (large.length === 0 && body.length <= inlineBytes) return { parcel: null, body };
    const arrays = buffers.retain([new Uint8Array(body), ...large]);
    const id = this.exchanges.newId();
    this.waiting.set(id, { arrays, touchedMs: this.clock.nowMs() });
    return { parcel: { id, arrays: arrays.map((array) => [typeNameOf(array), array.length]) } };
  }

  forget(parcel: number): void {
    buffers.release(this.waiting.get(parcel)?.arrays);
    this.waiting.delete(parcel);
  }

  answerPull({ id, from, parcel, array, at, bytes }: Head & { kind: 'pull' }): void {
    const entry = this.waiting.get(parcel);
    const source = entry?.arrays.at(array);
    if (entry) entry.touchedMs = this.clock.nowMs();
    const chunk = source && bytesOf(source).subarray(at, at + Math.min(bytes, this.chunkBytes));
    this.wire.send(SUBJECTS.node(from, 'frame'), encodeFrame({ kind: chunk ? 'chunk' : 'gone', id }, chunk));
  }

  async unwrap(
    node: string,
    parcel: Parcel | null,
    body: Uint8Array,
    allocate: Allocate,
    options: RequestOptions,
  ) {
    if (!parcel) return unpack(body);
    const arrays = parcel.arrays.map(([type, length], i) =>
      i === 0 ? new Uint8Array(length) : allocate<TypedArray>(ARRAY_TYPES[type], length),
    );
    try {
      await this.fill(node, parcel.id, arrays.map(bytesOf), options);
      const rest = unpack(bytesOf(arrays[0]));
      return mapLeaves(rest, (leaf) => (leaf instanceof Set ? arrays[[...(leaf as Set<number>)][0]] : leaf));
    } catch (error) {
      buffers.release(arrays);
      throw error;
    } finally {
      const receipt = encodeFrame({ kind: 'received', parcel: parcel.id });
      count(options.meter, receipt.length);
      this.wire.send(SUBJECTS.node(node, 'frame'), receipt);
    }
  }

  close(): void {
    this.stopSweeping();
    for (const parcel of this.waiting.keys()) this.forget(parcel);
  }

  /** Each lane takes the next piece that nobody has asked for, until there is none or one has failed. */
  private async fill(node: string, parcel: number, arrays: Uint8Array[], options: RequestOptions) {
    const pace = this.paces.get(node) ?? new Pace(this.clock, CHUNK_BYTES);
    this.paces.set(node, pace);
    let [array, next] = [0, 0];
    const lane = async () => {
      try {
        while (array < arrays.length) {
          const [from, at] = [array, next];
          const into = arrays[array].subarray(at, (next += Math.min(pace.bytes, this.chunkBytes)));
          if (next >= arrays[array].length) [array, next] = [array + 1, 0];
          // The sender's server may take smaller messages than ours.
          for (let done = 0; done < into.length;) {
            const what = { parcel, array: from, at: at + done, bytes: into.length - done };
            const chunk = await this.window.through(() => this.pull(node, what, pace, options));
            into.set(chunk, done);
            done += chunk.length;
          }
        }
      } finally {
        array = arrays.length;
      }
    };
    await settleAll(Array.from({ length: CHUNKS_IN_FLIGHT / 2 }, lane));
  }

  /** The chunk is empty if it was lost. */
  private async pull(
    node: string,
    what: Record<'parcel' | 'array' | 'at' | 'bytes', number>,
    pace: Pace,
    options: RequestOptions,
  ): Promise<Uint8Array> {
    const [id, startedMs] = [this.exchanges.newId(), this.clock.nowMs()];
    const frame = encodeFrame({ kind: 'pull', id, from: this.id, ...what });
    const answer = await this.exchanges.exchange(id, [node, 'frame'], frame, options, CHUNK_PATIENCE_MS);
    if (!answer) return new Uint8Array(0);
    if (answer.head.kind !== 'chunk') throw new ParcelLost();
    const { length } = answer.body;
    if (length === 0 || length > what.bytes)
      throw new JobError('malformed message: a chunk has the wrong length');
    pace.note(length, startedMs);
    return answer.body;
  }
}
