import { lstat, readdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../errors.js';
import { refuseUrl } from '../formats/remote/address.js';
import type { World } from '../runtime/clock.js';
import { DirectoryStore } from '../runtime/store/directory.js';
import { unnamedLifetimeMs, type Store, type Usage } from '../runtime/store/store.js';

export type Place = 'jetstream' | 'temporary';

/** Turns what `--store` says into a store. */
export interface Stores {
  /** With no name, the store is one of the job's own. */
  forNewJob(name: string | undefined): Promise<Store>;
  existing(name: string): Promise<Store>;
  /** One of a job's own, for when its first has failed. */
  spare(): Store;
  /** Those in JetStream and those that jobs have left in the directory for temporary files, or only one of these. */
  list(place?: Place): Promise<(Usage & { store: Store })[]>;
}

/** The JetStream stores of a NATS cluster. */
export interface Streams {
  isEnabled(): Promise<boolean>;
  list(timeoutMs: number): Promise<Map<string, Usage>>;
  store(name: string, lifetimeMs?: number): Store;
}

const LIST_TIMEOUT_MS = 20_000;
const TEMPORARY_PREFIX = 'thalweg-store-';
const JETSTREAM = /^jetstream(?::(.*))?$/s;

export const temporaryStore = (world: World) =>
  new DirectoryStore(join(tmpdir(), TEMPORARY_PREFIX + world.newId()));

function directoryAt(name: string): string {
  refuseUrl(name, 'a store is a directory, or jetstream:NAME');
  return resolve(name);
}

/** Only this user's. */
async function temporaryStores() {
  const names = await readdir(tmpdir()).catch((): string[] => []);
  const found = [];
  for (const name of names.filter((each) => each.startsWith(TEMPORARY_PREFIX))) {
    const store = new DirectoryStore(join(tmpdir(), name));
    const stats = await lstat(store.name).catch(() => undefined);
    if (!stats?.isDirectory() || stats.uid !== (process.getuid?.() ?? stats.uid)) continue;
    found.push(
      ...(await store.usage().then(
        (usage) => [{ store, ...usage }],
        () => [],
      )),
    );
  }
  return found;
}

export function storesOn(world: World, streams?: Streams): Stores {
  const usable = async (given: string | undefined) => {
    if (!streams) throw new InputError('a JetStream store needs --server; otherwise name a directory');
    if (given !== undefined && !/^[a-z0-9-]{1,64}$/.test(given)) {
      throw new InputError('the name after jetstream: may have only lower-case letters, digits and hyphens');
    }
    if (await streams.isEnabled()) return streams;
    throw new InputError('JetStream is not enabled on this NATS server; name a directory as the store');
  };

  return {
    async forNewJob(name) {
      if (name === undefined) {
        const [lifetimeMs, isShared] = [unnamedLifetimeMs(), await streams?.isEnabled()];
        return streams && isShared ? streams.store(world.newId(), lifetimeMs) : temporaryStore(world);
      }
      const match = JETSTREAM.exec(name);
      if (!match) return new DirectoryStore(directoryAt(name));
      return (await usable(match.at(1))).store(match.at(1) ?? world.newId());
    },

    async existing(name) {
      const match = JETSTREAM.exec(name);
      if (!match) return DirectoryStore.existing(directoryAt(name));
      const given = match.at(1);
      const found = await usable(given);
      const names = [...(await found.list(LIST_TIMEOUT_MS)).keys()].filter(
        (each) => (given ?? each) === each,
      );
      if (names.length === 1) return found.store(names[0]);
      if (names.length === 0) throw new InputError(`there is no job to resume in ${name}`);
      throw new InputError(
        `JetStream holds several jobs; name one of ${names.map((each) => `jetstream:${each}`).join(', ')}`,
      );
    },

    spare: () => temporaryStore(world),

    async list(place) {
      const temporary = place === 'jetstream' ? [] : await temporaryStores();
      if (place === 'temporary' || !streams || !(await streams.isEnabled())) return temporary;
      const found = await streams.list(LIST_TIMEOUT_MS);
      return [...[...found].map(([name, usage]) => ({ store: streams.store(name), ...usage })), ...temporary];
    },
  };
}
