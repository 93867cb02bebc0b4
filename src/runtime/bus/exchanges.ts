import type { Clock } from '../clock.js';
import { deferred, onAbort, type Deferred } from '../sync.js';
import type { Frame } from './frames.js';
import type { RequestOptions, Traffic, Wire } from './wire.js';

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 1000;

export function count(meter: Traffic | undefined, bytes: number): void {
  if (!meter) return;
  meter.messages++;
  meter.bytes += bytes;
}

/** Frames that await an answer. */
export class Exchanges {
  private readonly open = new Map<number, Deferred<Frame | null>>();
  private closedBy?: Error;
  private lastId = 0;

  constructor(
    private readonly wire: Wire,
    private readonly clock: Clock,
  ) {}

  newId(): number {
    return ++this.lastId;
  }

  /** Sends the frame until it is answered, or gives null after `patienceMs`. */
  async exchange(
    id: number,
    subject: string,
    frame: Uint8Array,
    options: RequestOptions,
    patienceMs = Infinity,
  ) {
    const { signal, meter } = options;
    signal.throwIfAborted();
    if (this.closedBy) throw this.closedBy;
    const outcome = deferred<Frame | null>();
    let cancelRetry: (() => void) | undefined;
    const send = (waitMs: number, waitedMs: number) => {
      if (waitedMs >= patienceMs) return outcome.resolve(null);
      count(meter, frame.length);
      cancelRetry = this.clock.after(waitMs, () =>
        send(Math.min(2 * waitMs, LAST_RETRY_MS), waitedMs + waitMs),
      );
      this.wire.send(subject, frame);
    };
    this.open.set(id, outcome);
    const stopListening = onAbort(signal, () => outcome.reject(signal.reason));
    try {
      // A chunk is large, so asking for it twice costs more than waiting a little longer.
      send(patienceMs === Infinity ? FIRST_RETRY_MS : patienceMs, 0);
      const answer = await outcome.promise;
      if (answer) count(meter, answer.sizeBytes);
      return answer;
    } finally {
      cancelRetry?.();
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
