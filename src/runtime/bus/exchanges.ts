import type { Clock } from '../clock.js';
import { deferred, onAbort, type Deferred } from '../sync.js';
import { encodeFrame, type Frame } from './frames.js';
import { SUBJECTS, type RequestOptions, type Traffic, type Wire } from './wire.js';

const FIRST_REMINDER_MS = 250;
const LAST_REMINDER_MS = 1000;

export function count(meter: Traffic | undefined, bytes: number): void {
  if (!meter) return;
  meter.messages++;
  meter.bytes += bytes;
}

export function countDirect(meter: Traffic | undefined, bytes: number): void {
  if (!meter) return;
  meter.bytes += bytes;
  meter.directBytes += bytes;
}

/**
 * Frames that await an answer. A late one is not sent again, which would flood a slow link. A small reminder follows it
 * down the same line, and the other end says if it knows nothing of it.
 */
export class Exchanges {
  private readonly open = new Map<number, Deferred<Frame>>();
  private closedBy?: Error;
  private lastId = 0;

  constructor(
    private readonly id: string,
    private readonly wire: Wire,
    private readonly clock: Clock,
  ) {}

  newId(): number {
    return ++this.lastId;
  }

  /** The answer, or null if the frame or its answer was lost. After `patienceMs` of silence, the answer is `gone`. */
  async exchange(
    id: number,
    [node, path]: [node: string, path: string],
    frame: Uint8Array,
    options: RequestOptions,
    timeoutMs = Infinity,
  ): Promise<Frame | null> {
    const { signal, meter } = options;
    signal.throwIfAborted();
    if (this.closedBy) throw this.closedBy;
    const outcome = deferred<Frame>();
    let cancelReminder: (() => void) | undefined;
    const send = (to: string, bytes: Uint8Array, waitMs: number, waitedMs: number) => {
      count(meter, bytes.length);
      cancelReminder = this.clock.after(waitMs, () => {
        if (waitedMs >= timeoutMs)
          return outcome.resolve({ head: { kind: 'gone', id }, body: new Uint8Array(0), sizeBytes: 0 });
        const reminder = encodeFrame({ kind: 'reminder', id, from: this.id });
        send('frame', reminder, Math.min(2 * waitMs, LAST_REMINDER_MS), waitedMs + waitMs);
      });
      this.wire.send(SUBJECTS.node(node, to), bytes);
    };
    this.open.set(id, outcome);
    const stopListening = onAbort(signal, () => outcome.reject(signal.reason));
    try {
      send(path, frame, FIRST_REMINDER_MS, 0);
      const answer = await outcome.promise;
      count(meter, answer.sizeBytes);
      return answer.head.kind === 'unknown' ? null : answer;
    } finally {
      cancelReminder?.();
      stopListening();
      this.open.delete(id);
    }
  }

  settle(id: number, answer: Frame): void {
    this.open.get(id)?.resolve(answer);
  }

  close(reason: Error): void {
    this.closedBy = reason;
    for (const outcome of this.open.values()) outcome.reject(reason);
  }
}
