/**
 * A store in JetStream. Blobs are chunks on a plain stream, one subject each, which is several times faster than
 * the Object Store. The lease is a key in a KV bucket, whose revisions fence off old drivers.
 */
import {
  DiscardPolicy,
  StorageType,
  type ApiError,
  type JetStreamManager,
  type KV,
  type NatsConnection,
  type NatsError,
} from 'nats';
import { codeOf, JobError, messageOf } from '../../errors.js';
import { realWorld, sleep } from '../clock.js';
import { familyOfKey, type Store } from '../store/store.js';
import { inLanes } from '../sync.js';

const PREFIX = 'thalweg-store-';
const LEASE_PREFIX = 'thalweg-lease-';
const LEASE_KEY = 'driver';
const CHUNK_BYTES = 512 << 10;
const COUNT_BYTES = 4;
const REQUEST_MS = 2500;
/** Long enough for a cluster to elect new leaders, several times over. */
const PATIENCE_MS = 60_000;
const MOST_REPLICAS = 3;
const NO_RESPONDERS = '503';
const CODES = {
  noMessage: 10037,
  noStream: 10059,
  wrongRevision: 10071,
  tooFewNodes: [10005, 10023, 10074],
  noRoom: [10002, 10023, 10028, 10047, 10077],
};

const apiCode = (error: unknown) => (error as NatsError | undefined)?.api_error?.err_code;

/** Whoever finished the job has removed its store. */
class RemovedError extends JobError {}

const ifRemoved = (error: unknown) => (error instanceof RemovedError ? null : Promise.reject(error as Error));

async function storeNames({ streams }: JetStreamManager): Promise<string[]> {
  const names = [];
  for await (const name of streams.names()) names.push(name);
  return names.filter((name) => name.startsWith(PREFIX)).map((name) => name.slice(PREFIX.length));
}

export function streamsOf(connection: NatsConnection) {
  let manager: Promise<JetStreamManager> | undefined;
  const manage = () => (manager ??= connection.jetstreamManager({ timeout: REQUEST_MS, checkAPI: false }));
  return {
    async isEnabled(): Promise<boolean> {
      if (!connection.info?.jetstream) return false;
      // A server may have JetStream while this account does not.
      return (await manage()).getAccountInfo().then(
        () => true,
        (error: unknown) => apiCode(error) !== 10039,
      );
    },
    names: () => patiently(connection, 'jetstream', async () => storeNames(await manage())),
    store: (name: string): Store => new StreamStore(connection, manage, name),
  };
}

/** Tries again through time-outs and elections. Everything here is safe to repeat. */
async function patiently<T>(connection: NatsConnection, store: string, action: () => Promise<T>): Promise<T> {
  const { clock } = realWorld;
  for (const startedMs = clock.nowMs(); ; await sleep(clock, 200)) {
    try {
      return await action();
    } catch (error) {
      if (error instanceof RemovedError) throw error;
      const full = CODES.noRoom.includes(apiCode(error) ?? 0);
      if (!full && !connection.isClosed() && clock.nowMs() - startedMs < PATIENCE_MS) continue;
      throw new JobError(
        `cannot use the store ${store}: ${full ? 'JetStream has no room: ' : ''}${messageOf(error)}`,
      );
    }
  }
}

const unless = (code: number) => (error: unknown) =>
  apiCode(error) === code ? null : Promise.reject(error as Error);

class StreamStore implements Store {
  readonly name: string;
  private readonly streamName: string;
  private readonly subjects: string;
  private bucket?: KV;

  constructor(
    private readonly connection: NatsConnection,
    private readonly manage: () => Promise<JetStreamManager>,
    readonly stream: string,
  ) {
    this.name = `jetstream:${stream}`;
    this.streamName = PREFIX + stream;
    this.subjects = `thalweg.store.${stream}`;
  }

  async open(): Promise<void> {
    const create = async (replicas: number) => {
      const { streams } = await this.manage();
      const found = await streams.info(this.streamName).catch(unless(CODES.noStream));
      const config = {
        subjects: [`${this.subjects}.>`],
        storage: StorageType.File,
        discard: DiscardPolicy.Old,
      };
      if (!found)
        await streams.add({
          ...config,
          name: this.streamName,
          max_msgs_per_subject: 1,
          num_replicas: replicas,
        });
      this.bucket = await this.client.views.kv(LEASE_PREFIX + this.stream, { replicas, allow_direct: false });
    };
    // The addresses that a server advertises do not count its nodes, so only a refusal shows that there are too few.
    const createAtMost = (replicas: number): Promise<void> =>
      create(replicas).catch((error: unknown) => {
        if (replicas === 1 || !CODES.tooFewNodes.includes(apiCode(error) ?? 0)) throw error;
        return createAtMost(replicas - 1);
      });
    const replicas = this.connection.info?.cluster ? MOST_REPLICAS : 1;
    await patiently(this.connection, this.name, () => createAtMost(replicas));
  }

  /** Chunk 0 holds their number, and goes last, so a blob is there whole or not at all. */
  async put(key: string, bytes: Uint8Array): Promise<void> {
    // A chunk is read back in base64 inside JSON, which must fit in a message too.
    const size = Math.min(CHUNK_BYTES, (this.connection.info?.max_payload ?? Infinity) / 2);
    const rest = Array.from({ length: Math.max(0, Math.ceil(bytes.length / size) - 1) }, (_, i) => i + 1);
    const publish = (chunk: number, data: Uint8Array) =>
      this.patiently(async () => void (await this.client.publish(this.subjectOf(key, chunk), data)));
    await inLanes(rest, 2, (chunk) => publish(chunk, bytes.subarray(chunk * size, (chunk + 1) * size)));
    const first = Buffer.concat([new Uint8Array(COUNT_BYTES), bytes.subarray(0, size)]);
    first.writeUInt32LE(rest.length + 1);
    await publish(0, first);
  }

  async get(key: string): Promise<Uint8Array | null> {
    const chunks: Uint8Array[] = [];
    for (let chunk = 0, count = 1; chunk < count; chunk++) {
      const data = await this.patiently(() => this.readChunk(this.subjectOf(key, chunk)));
      if (!data) return null;
      if (chunk === 0) count = data.length < COUNT_BYTES ? 0 : data.readUInt32LE();
      chunks.push(data.subarray(chunk === 0 ? COUNT_BYTES : 0));
    }
    return Buffer.concat(chunks);
  }

  async families(): Promise<string[]> {
    const filter = { subjects_filter: `${this.subjects}.>` };
    const { state } = await this.patiently(async () =>
      (await this.manage()).streams.info(this.streamName, filter),
    );
    return [...new Set(Object.keys(state.subjects ?? {}).map((subject) => subject.split('.')[3]))];
  }

  remove(families: string[]): Promise<void> {
    return inLanes(families, 4, async (family) => {
      const filter = `${this.subjects}.${family}.>`;
      await this.patiently(async () => (await this.manage()).streams.purge(this.streamName, { filter }));
    });
  }

  async readLease(): Promise<{ revision: number; holder: string }> {
    const entry = await this.patiently(async () => this.bucket?.get(LEASE_KEY)).catch(ifRemoved);
    return { revision: entry?.revision ?? 0, holder: entry?.string() ?? '' };
  }

  swapLease(revision: number, holder: string): Promise<number | null> {
    const swap = async () => this.bucket?.put(LEASE_KEY, holder, { previousSeq: revision }) ?? null;
    return this.patiently(() => swap().catch(unless(CODES.wrongRevision))).catch(ifRemoved);
  }

  async destroy(): Promise<void> {
    for (const name of [this.streamName, `KV_${LEASE_PREFIX}${this.stream}`]) {
      await patiently(this.connection, this.name, async () =>
        (await this.manage()).streams.delete(name).catch(unless(CODES.noStream)),
      );
    }
  }

  /** The stream's leader answers, so this is never stale. The client's own call decodes base64 far more slowly. */
  private async readChunk(subject: string): Promise<Buffer | null> {
    const question = JSON.stringify({ last_by_subj: subject });
    const reply = await this.connection.request(`$JS.API.STREAM.MSG.GET.${this.streamName}`, question, {
      timeout: REQUEST_MS,
    });
    const { error, message } = reply.json<{ error?: ApiError; message?: { data?: string } }>();
    if (error && error.err_code !== CODES.noMessage)
      throw Object.assign(new Error(error.description), { api_error: error });
    return message ? Buffer.from(message.data ?? '', 'base64') : null;
  }

  private get client() {
    return this.connection.jetstream({ timeout: REQUEST_MS });
  }

  private subjectOf(key: string, chunk: number): string {
    return `${this.subjects}.${familyOfKey(key)}.${key}.${chunk}`;
  }

  /** A stream that is electing a leader looks like one that is gone, until the list of streams is consulted. */
  private patiently<T>(action: () => Promise<T>): Promise<T> {
    const diagnose = async (error: unknown) => {
      const absent = codeOf(error) === NO_RESPONDERS || apiCode(error) === CODES.noStream;
      if (!absent || (await storeNames(await this.manage())).includes(this.stream)) throw error;
      throw new RemovedError(`the store ${this.name} has been removed`);
    };
    return patiently(this.connection, this.name, () => action().catch(diagnose));
  }
}
