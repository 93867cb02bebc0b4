/** Transfers through NATS, in chunks that the receiver asks for as fast as it can take them. That is the back-pressure. */
import { JobError } from '../../errors.js';
import type { Clock } from '../clock.js';
import { Gate, settleAll } from '../sync.js';
import type { Exchanges } from './exchanges.js';
import { encodeFrame, type Head } from './frames.js';
import { ChunkSizer } from './chunk-sizer.js';
import { SUBJECTS, type RequestOptions, type Wire } from './wire.js';

const CHUNK_BYTES = 900 << 10;
const HEAD_ROOM_BYTES = 512;
/** With CHUNK_BYTES, this keeps a receiver far below the 32 MiB at which NATS stalls its publishers. */
const CHUNKS_IN_FLIGHT = 8;
const CHUNK_TIMEOUT_MS = 30_000;

/** The transfer could not be had, and the request must start again. */
export class TransferLost extends Error {}

export class Chunks {
  private readonly paces = new Map<string, ChunkSizer>();
  private readonly window = new Gate(CHUNKS_IN_FLIGHT);

  constructor(
    private readonly id: string,
    private readonly wire: Wire,
    private readonly clock: Clock,
    private readonly exchanges: Exchanges,
  ) {}

  get chunkBytes(): number {
    return Math.min(CHUNK_BYTES, this.wire.maxPayloadBytes - HEAD_ROOM_BYTES);
  }

  /** With no array, the transfer is gone. */
  answer({ id, from, at, bytes }: Head & { kind: 'pull' }, array?: Uint8Array): void {
    const chunk = array?.subarray(at, at + Math.min(bytes, this.chunkBytes));
    this.wire.send(SUBJECTS.node(from, 'frame'), encodeFrame({ kind: chunk ? 'chunk' : 'gone', id }, chunk));
  }

  forgetPacesBefore(timeMs: number): void {
    for (const [node, { touchedMs }] of this.paces) if (touchedMs < timeMs) this.paces.delete(node);
  }

  /** Each lane takes the next piece that nobody has asked for, until there is none or one has failed. */
  async fill(node: string, transfer: number, arrays: Uint8Array[], options: RequestOptions) {
    const pace = this.paces.get(node) ?? new ChunkSizer(this.clock, CHUNK_BYTES);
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
            const what = { transfer, array: from, at: at + done, bytes: into.length - done };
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
    what: Record<'transfer' | 'array' | 'at' | 'bytes', number>,
    pace: ChunkSizer,
    options: RequestOptions,
  ): Promise<Uint8Array> {
    const [id, startedMs] = [this.exchanges.newId(), this.clock.nowMs()];
    const frame = encodeFrame({ kind: 'pull', id, from: this.id, ...what });
    const answer = await this.exchanges.exchange(id, [node, 'frame'], frame, options, CHUNK_TIMEOUT_MS);
    if (!answer) return new Uint8Array(0);
    if (answer.head.kind !== 'chunk') throw new TransferLost();
    const { length } = answer.body;
    if (length === 0 || length > what.bytes)
      throw new JobError('malformed message: a chunk has the wrong length');
    pace.note(length, startedMs);
    return answer.body;
  }
}
