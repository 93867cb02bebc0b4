/** The stores that jobs have left. */
import type { Cluster } from '../cluster/cluster.js';
import type { Place } from '../cluster/stores.js';
import { InputError } from '../errors.js';
import { ignore } from '../runtime/sync.js';
import { isHeld, LAPSES_AFTER_MS, Lease } from '../runtime/store/lease.js';
import { newestManifest } from '../runtime/store/manifest.js';
import { RemovedError } from '../runtime/faults.js';
import { unnamedLifetimeMs, type Store, type Usage } from '../runtime/store/store.js';
import { nameOfJob, type Saved } from './saved.js';

/** A store that a job has left, or is using. */
export interface StoreStatus {
  /** As `--store` takes it. */
  name: string;
  /** The name of its job, if it has a checkpoint that can be read. */
  job: string | null;
  state: 'running' | 'unfinished' | 'finished' | 'empty';
  bytes: number;
  /** Since a driver last had it. */
  idleSeconds: number;
  /** Null for a store that was named, and so is kept. */
  expiresInSeconds: number | null;
}

/** What `newId` makes. */
const MADE_UP_NAME = /[:-][\da-f]{12}$/;

/** It may be a later release's, or just out of reach, so it is not taken for empty. */
const UNREADABLE = { content: undefined };

async function statusOf({ store, bytes, usedAtMs }: Usage & { store: Store }): Promise<StoreStatus> {
  const manifest = await newestManifest(store).catch((error: unknown) =>
    error instanceof RemovedError ? undefined : UNREADABLE,
  );
  const saved = manifest?.content as Saved | undefined;
  const idleMs = Math.max(0, Date.now() - usedAtMs);
  const lease = idleMs < LAPSES_AFTER_MS ? await store.readLease().catch(ignore) : undefined;
  const atRest = !manifest ? 'empty' : saved?.finished ? 'finished' : 'unfinished';
  const isUnnamed = saved ? saved.ownStore : manifest !== UNREADABLE && MADE_UP_NAME.test(store.name);
  return {
    name: store.name,
    job: saved ? nameOfJob(saved) : null,
    state: lease && isHeld(lease.holder) ? 'running' : atRest,
    bytes,
    idleSeconds: idleMs / 1000,
    expiresInSeconds: isUnnamed ? Math.max(0, unnamedLifetimeMs() - idleMs) / 1000 : null,
  };
}

/** The stores in the cluster's JetStream, and those that this user's jobs have left among the temporary files. */
export async function listStores(cluster: Cluster): Promise<StoreStatus[]> {
  const { stores } = cluster.parts;
  const found = [];
  for (const each of await stores.list()) found.push(await statusOf(each));
  return found.sort((a, b) => a.name.localeCompare(b.name));
}

async function destroyUnlessInUse(cluster: Cluster, store: Store): Promise<void> {
  const { world } = cluster.parts.driver;
  await store.open();
  await (await Lease.take(store, world.clock, world.newId(), ignore)).release();
  await store.destroy();
}

/** Removes a store and its checkpoints, unless a driver is running its job. `jetstream:` may be left out of the name. */
export async function removeStore(cluster: Cluster, name: string): Promise<void> {
  const { stores } = cluster.parts;
  const listed = await stores.list();
  const found = listed.find(({ store }) => [name, `jetstream:${name}`].includes(store.name))?.store;
  if (!found && /^jetstream(:|$)/.test(name))
    throw new InputError(`there is no store ${name}; thalweg stores --server URL lists them`);
  await destroyUnlessInUse(cluster, found ?? (await stores.existing(name)));
}

/** Removes the unnamed stores that have expired, in the place where a new job is about to keep its own. */
export async function removeExpired(cluster: Cluster, place: Place): Promise<void> {
  for (const each of await cluster.parts.stores.list(place)) {
    if (Date.now() - each.usedAtMs < unnamedLifetimeMs()) continue;
    if ((await statusOf(each)).expiresInSeconds === 0)
      await destroyUnlessInUse(cluster, each.store).catch(ignore);
  }
}
