import { setMaxListeners } from 'node:events';
import { JobError } from '../../errors.js';
import { allocatePlain, ARRAY_TYPES } from '../../kernels/typed-arrays.js';
import { buffers } from '../buffers.js';
import type { Clock } from '../clock.js';
import { errorFrom, failureOf, StaleError } from '../faults.js';
import { TransferLost } from './chunks.js';
import { count, countDirect, Exchanges } from './exchanges.js';
import { decodeFrame, encodeFrame, type Head } from './frames.js';
import type { LinkTransport } from './link.js';
import { Transfers } from './transfers.js';
import { SUBJECTS, type RequestOptions, type Wire } from './wire.js';

const REMEMBERED_BYTES = 4 << 20;
const REMEMBERED_REPLIES = 4096;
/** A larger reply is sent only once, since a reminder may have crossed it. If it is lost, the work is done again. */
const LARGEST_REPEATED_BYTES = 4 << 10;

/** Request and reply over a wire that loses, repeats and reorders. */
export class Rpc {
  private readonly exchanges: Exchanges;
  private readonly transfers: Transfers;
  private readonly serving = new Set<string>();
  /** Recent replies, so that a repeated request is not worked on twice. Oldest first. */
  private readonly replies = new Map<string, Uint8Array>();
  private rememberedBytes = 0;
  private readonly life = new AbortController();

  constructor(
    private readonly id: string,
    private readonly wire: Wire,
    clock: Clock,
    private readonly handle: (role: string, message: unknown) => Promise<unknown>,
    links: LinkTransport | undefined,
    warn: (text: string) => void,
  ) {
    this.exchanges = new Exchanges(id, wire, clock);
    this.transfers = new Transfers(id, wire, clock, this.exchanges, links, warn);
    setMaxListeners(0, this.life.signal);
  }

  async request(node: string, path: string, message: unknown, options: RequestOptions): Promise<unknown> {
    for (;;) {
      const id = this.exchanges.newId();
      const wrapped = this.transfers.wrap(message);
      const { transfer, body } = wrapped;
      try {
        const frame = encodeFrame({ kind: 'request', id, from: this.id, transfer }, body);
        const answer = await this.exchanges.exchange(id, [node, path], frame, options);
        for (const [type, length] of transfer?.arrays ?? [])
          (wrapped.wentDirect ? countDirect : count)(
            options.meter,
            length * ARRAY_TYPES[type].BYTES_PER_ELEMENT,
          );
        if (answer?.head.kind === 'failure') throw errorFrom(answer.head, JobError);
        if (answer?.head.kind !== 'reply') continue;
        return await this.transfers.unwrap(
          node,
          answer.head.transfer,
          answer.body,
          buffers.allocate,
          options,
        );
      } catch (error) {
        if (!(error instanceof TransferLost)) throw error;
      } finally {
        if (transfer) this.transfers.forget(transfer.id);
      }
    }
  }

  receive(role: string, bytes: Uint8Array): void {
    if (this.life.signal.aborted) return;
    const frame = decodeFrame(bytes);
    const { head } = frame;
    if (head.kind === 'request') void this.serve(role, head, frame.body);
    else if (head.kind === 'reminder') this.remind(head);
    else if (head.kind === 'pull') this.transfers.answerPull(head);
    else if (head.kind === 'received') this.transfers.forget(head.transfer);
    else this.exchanges.settle(head.id, frame);
  }

  close(): void {
    const reason = new StaleError('the connection is closed');
    this.life.abort(reason);
    this.exchanges.close(reason);
    this.transfers.close();
  }

  private async serve(role: string, head: Head & { kind: 'request' }, body: Uint8Array): Promise<void> {
    const key = `${head.from}.${head.id}`;
    if (this.serving.has(key) || this.replies.has(key)) return;
    this.serving.add(key);
    const reply = await this.replyTo(role, head, body);
    this.serving.delete(key);
    const isRepeated = reply.length <= LARGEST_REPEATED_BYTES;
    this.remember(key, isRepeated ? reply : encodeFrame({ kind: 'unknown', id: head.id }));
    if (!this.life.signal.aborted) this.wire.send(SUBJECTS.node(head.from, 'frame'), reply);
  }

  private remind({ id, from }: Head & { kind: 'reminder' }): void {
    const key = `${from}.${id}`;
    if (this.serving.has(key)) return;
    const reply = this.replies.get(key);
    const fits = reply && reply.length <= this.wire.maxPayloadBytes;
    this.wire.send(SUBJECTS.node(from, 'frame'), fits ? reply : encodeFrame({ kind: 'unknown', id }));
  }

  private async replyTo(
    role: string,
    head: Head & { kind: 'request' },
    body: Uint8Array,
  ): Promise<Uint8Array> {
    const { id, from } = head;
    try {
      // Requests may be kept, as recipes are, so they do not come from the pool.
      const message = await this.transfers.unwrap(from, head.transfer, body, allocatePlain, {
        signal: this.life.signal,
      });
      const result = await this.handle(role, message);
      const wrapped = this.transfers.wrap(result);
      buffers.release(result);
      return encodeFrame({ kind: 'reply', id, transfer: wrapped.transfer }, wrapped.body);
    } catch (error) {
      return encodeFrame(
        error instanceof TransferLost ? { kind: 'gone', id } : { kind: 'failure', id, ...failureOf(error) },
      );
    }
  }

  private remember(key: string, reply: Uint8Array): void {
    this.replies.set(key, reply);
    this.rememberedBytes += reply.length;
    for (const [oldest, { length }] of this.replies) {
      if (this.rememberedBytes <= REMEMBERED_BYTES && this.replies.size <= REMEMBERED_REPLIES) break;
      this.replies.delete(oldest);
      this.rememberedBytes -= length;
    }
  }
}
