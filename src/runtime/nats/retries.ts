import type { NatsError } from 'nats';
import { codeOf, messageOf } from '../../errors.js';
import { realWorld, sleep } from '../clock.js';
import { StoreError } from '../faults.js';
import type { NatsLink } from './connection.js';

export const REQUEST_MS = 2500;
const PAUSE_MS = 200;
/** Long enough for a cluster to elect new leaders, several times over. */
const TIMEOUT_MS = 60_000;

export const apiCode = (error: unknown) => (error as NatsError | undefined)?.api_error?.err_code;

export const NOT_FOR_ACCOUNT = 10039;
const NO_ROOM = 'JetStream has no room; thalweg stores lists what is in it';
/** Errors that another try would only repeat, by JetStream's code or the client's. */
const PERMANENT: Record<string, string | undefined> = {
  ...Object.fromEntries([10002, 10023, 10028, 10047, 10077].map((code) => [code, NO_ROOM])),
  10027: 'the account may have no more streams; thalweg stores lists ours',
  [NOT_FOR_ACCOUNT]: 'the account has no JetStream',
  10113: 'the account wants every stream to reserve its size, which a job cannot know',
  PERMISSIONS_VIOLATION: 'this user may not use JetStream',
};

/** The client's own message is often just a code. */
const inWords = (error: unknown) =>
  ['TIMEOUT', '503'].includes(codeOf(error) ?? '') ? 'JetStream does not answer' : messageOf(error);

/** Tries JetStream's requests again through time-outs and elections. Each must be safe to repeat. */
export class Retries {
  /** Once it is set, time with no server counts too. */
  private hurriedMs?: number;

  constructor(
    private readonly link: Pick<NatsLink, 'connection' | 'isUp'>,
    private readonly store: string,
  ) {}

  hurry(timeoutMs: number): void {
    this.hurriedMs = Math.min(timeoutMs, this.hurriedMs ?? Infinity);
  }

  async run<T>(action: () => Promise<T>): Promise<T> {
    const { clock } = realWorld;
    if (this.hurriedMs === 0) throw this.failure('JetStream does not answer');
    for (let waitedMs = 0; ; await sleep(clock, PAUSE_MS)) {
      const startedMs = clock.nowMs();
      try {
        return await action();
      } catch (error) {
        if (error instanceof StoreError) throw error;
        const cause = PERMANENT[apiCode(error) ?? codeOf(error) ?? ''];
        if (cause) throw this.failure(`${cause} (${messageOf(error)})`);
        // A job waits for its server as it does for its workers. Time for which the process was frozen does not count.
        if (this.link.isUp() || this.hurriedMs !== undefined)
          waitedMs += Math.min(clock.nowMs() - startedMs, REQUEST_MS) + PAUSE_MS;
        if (!this.link.connection.isClosed() && waitedMs < (this.hurriedMs ?? TIMEOUT_MS)) continue;
        if (this.hurriedMs !== undefined) this.hurriedMs = 0;
        throw this.failure(inWords(error));
      }
    }
  }

  private failure(cause: string): StoreError {
    return new StoreError(`cannot use the store ${this.store}: ${cause}`);
  }
}
