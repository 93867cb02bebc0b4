/**
 * A store in JetStream. Blobs are chunks on a plain stream, one subject each, which is several times faster than
 * the Object Store. The lease is a key in a KV bucket, whose revisions fence off old drivers.
 */
import {
  DiscardPolicy,
  millis,
  nanos,
  StorageType,
  type ApiError,
  type JetStreamManager,
  type KV,
  type NatsConnection,
  type StreamInfo,
} from 'nats';
import { codeOf } from '../../errors.js';
import { ifRemoved, RemovedError } from '../faults.js';
import { familyOfKey, type Store, type Usage } from '../store/store.js';
import { inLanes } from '../sync.js';
import type { NatsLink } from './connection.js';
import { apiCode, NOT_FOR_ACCOUNT, REQUEST_MS, Retries } from './retries.js';

const PREFIX = 'thalweg-store-';
const LEASE_PREFIX = 'thalweg-lease-';
const LEASE_KEY = 'driver';
const CHUNK_BYTES = 512 << 10;
const COUNT_BYTES = 4;
const MOST_REPLICAS = 3;
const NO_RESPONDERS = '503';
const CODES = {
  noMessage: 10037,
  noStream: 10059,
  wrongRevision: 10071,
  tooFewNodes: [10005, 10023, 10074],
};

type Link = Pick<NatsLink, 'connection' | 'isUp'>;

async function streamNames({ streams }: JetStreamManager): Promise<string[]> {
  const names = [];
  for await (const name of streams.names()) names.push(name);
  return names;
}

/** A store is a stream and a bucket, of which a crash may have left only one. */
async function usages({ streams }: JetStreamManager): Promise<Map<string, Usage>> {
  const found = new Map<string, Usage>();
  const note = (prefix: string, { config, state, created }: StreamInfo) => {
    if (!config.name.startsWith(prefix)) return;
    const name = config.name.slice(prefix.length);
    const { bytes, usedAtMs } = found.get(name) ?? { bytes: 0, usedAtMs: 0 };
    const times = [usedAtMs, Date.parse(created), Date.parse(state.last_ts) || 0];
    found.set(name, { bytes: bytes + state.bytes, usedAtMs: Math.max(...times) });
  };
  for await (const info of streams.list())
    for (const prefix of [PREFIX, `KV_${LEASE_PREFIX}`]) note(prefix, info);
  return found;
}

export function streamsOf(link: Link) {
  const { connection } = link;
  let manager: Promise<JetStreamManager> | undefined;
  const manage = () => (manager ??= connection.jetstreamManager({ timeout: REQUEST_MS, checkAPI: false }));
  return {
    async isEnabled(): Promise<boolean> {
      if (connection.info && !connection.info.jetstream) return false;
      // A server may have JetStream while this account does not.
      return (await manage()).getAccountInfo().then(
        () => true,
        (error: unknown) => apiCode(error) !== NOT_FOR_ACCOUNT,
      );
    },
    list(timeoutMs: number) {
      const retries = new Retries(link, 'jetstream');
      retries.hurry(timeoutMs);
      return retries.run(async () => usages(await manage()));
    },
    store: (name: string, lifetimeMs?: number): Store => new StreamStore(link, manage, name, lifetimeMs),
  };
}

const unless = (code: number) => (error: unknown) =>
  apiCode(error) === code ? null : Promise.reject(error as Error);

class StreamStore implements Store {
  readonly name: string;
  private readonly streamName: string;
  private readonly subjects: string;
  private readonly connection: NatsConnection;
  private readonly retries: Retries;
  private kv?: KV;

  constructor(
    link: Link,
    private readonly manage: () => Promise<JetStreamManager>,
    readonly stream: string,
    public lifetimeMs?: number,
  ) {
    this.name = `jetstream:${stream}`;
    [this.connection, this.retries] = [link.connection, new Retries(link, this.name)];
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
          max_age: nanos(this.lifetimeMs ?? 0),
        });
      else this.lifetimeMs = millis(found.config.max_age) || undefined;
      this.kv = await this.client.views.kv(LEASE_PREFIX + this.stream, { replicas, allow_direct: false });
    };
    // The addresses that a server advertises do not count its nodes, so only a refusal shows that there are too few.
    const createAtMost = (replicas: number): Promise<void> =>
      create(replicas).catch((error: unknown) => {
        if (replicas === 1 || !CODES.tooFewNodes.includes(apiCode(error) ?? 0)) throw error;
        return createAtMost(replicas - 1);
      });
    const replicas = this.connection.info?.cluster ? MOST_REPLICAS : 1;
    await this.retries.run(() => createAtMost(replicas));
  }

  hurry(timeoutMs: number): void {
    this.retries.hurry(timeoutMs);
  }

  /** Chunk 0 holds their number, and goes last, so a blob is there whole or not at all. */
  async put(key: string, bytes: Uint8Array): Promise<void> {
    // A chunk is read back in base64 inside JSON, which must fit in a message too.
    const size = Math.min(CHUNK_BYTES, (this.connection.info?.max_payload ?? Infinity) / 2);
    const rest = Array.from({ length: Math.max(0, Math.ceil(bytes.length / size) - 1) }, (_, i) => i + 1);
    let fits = true;
    const publish = (chunk: number, data: Uint8Array) =>
      this.patiently(async () => {
        fits &&= data.length <= (this.connection.info?.max_payload ?? Infinity);
        if (fits) await this.client.publish(this.subjectOf(key, chunk), data);
      });
    await inLanes(rest, 2, (chunk) => publish(chunk, bytes.subarray(chunk * size, (chunk + 1) * size)));
    const first = Buffer.concat([new Uint8Array(COUNT_BYTES), bytes.subarray(0, size)]);
    first.writeUInt32LE(rest.length + 1);
    await publish(0, first);
    // The server that took over has a smaller limit.
    if (!(fits as boolean)) await this.put(key, bytes);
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
    const read = async () => (await this.bucket()).get(LEASE_KEY);
    const entry = await this.patiently(read, this.bucketName).catch(ifRemoved);
    return { revision: entry?.revision ?? 0, holder: entry?.string() ?? '' };
  }

  swapLease(revision: number, holder: string): Promise<number | null> {
    const swap = async () => (await this.bucket()).put(LEASE_KEY, holder, { previousSeq: revision });
    return this.patiently(() => swap().catch(unless(CODES.wrongRevision)), this.bucketName).catch(ifRemoved);
  }

  async destroy(): Promise<void> {
    for (const name of [this.streamName, this.bucketName]) {
      await this.retries.run(async () =>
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

  private async bucket(): Promise<KV> {
    return (this.kv ??= await this.client.views.kv(LEASE_PREFIX + this.stream, {
      bindOnly: true,
      allow_direct: false,
    }));
  }

  private get bucketName(): string {
    return `KV_${LEASE_PREFIX}${this.stream}`;
  }

  private get client() {
    return this.connection.jetstream({ timeout: REQUEST_MS });
  }

  private subjectOf(key: string, chunk: number): string {
    return `${this.subjects}.${familyOfKey(key)}.${key}.${chunk}`;
  }

  /** A stream that is electing a leader looks like one that is gone, until the list of streams is consulted. */
  private patiently<T>(action: () => Promise<T>, stream = this.streamName): Promise<T> {
    const diagnose = async (error: unknown) => {
      const absent = codeOf(error) === NO_RESPONDERS || apiCode(error) === CODES.noStream;
      if (!absent || (await streamNames(await this.manage())).includes(stream)) throw error;
      throw RemovedError.of(this.name);
    };
    return this.retries.run(() => action().catch(diagnose));
  }
}
