import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../errors.js';
import type { World } from '../runtime/clock.js';
import { DirectoryStore } from '../runtime/store/directory.js';
import type { Store } from '../runtime/store/store.js';

/** Turns what `--store` says into a store. */
export interface Stores {
  /** With no name, the store is one of the job's own. */
  forNewJob(name: string | undefined): Promise<Store>;
  existing(name: string): Promise<Store>;
}

/** The JetStream stores of a NATS cluster. */
export interface Streams {
  isEnabled(): Promise<boolean>;
  names(): Promise<string[]>;
  store(name: string): Store;
}

export const temporaryStore = (world: World) =>
  new DirectoryStore(join(tmpdir(), `thalweg-store-${world.newId()}`));

const JETSTREAM = /^jetstream(?::(.*))?$/s;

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
      if (name === undefined)
        return (await streams?.isEnabled()) && streams ? streams.store(world.newId()) : temporaryStore(world);
      const match = JETSTREAM.exec(name);
      if (!match) return new DirectoryStore(resolve(name));
      return (await usable(match.at(1))).store(match.at(1) ?? world.newId());
    },

    async existing(name) {
      const match = JETSTREAM.exec(name);
      if (!match) return DirectoryStore.existing(resolve(name));
      const given = match.at(1);
      const found = await usable(given);
      const names = (await found.names()).filter((each) => given === undefined || each === given);
      if (names.length === 1) return found.store(names[0]);
      if (names.length === 0) throw new InputError(`there is no job to resume in ${name}`);
      throw new InputError(
        `JetStream holds several jobs; name one of ${names.map((each) => `jetstream:${each}`).join(', ')}`,
      );
    },
  };
}
