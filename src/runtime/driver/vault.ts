import { InputError, JobError, messageOf } from '../../errors.js';
import { notice, type Listener } from '../../events.js';
import type { World } from '../clock.js';
import { groupNamed } from '../group.js';
import { StaleError, type Restore } from '../protocol.js';
import { DamagedError, visitPieces } from '../store/arrays.js';
import { COPIES_FAMILY } from '../store/copies.js';
import { Lease } from '../store/lease.js';
import {
  CHECKPOINT_FORMAT,
  manifestKey,
  manifestSequences,
  readManifest,
  writeManifest,
  type Manifest,
} from '../store/manifest.js';
import { familyOfKey, type Store } from '../store/store.js';
import { Gate, ignore, inLanes } from '../sync.js';
import { notePassing } from './garbage.js';
import type { Lineage, Value } from './lineage.js';
import type { Steps } from './steps.js';
import type { Team } from './team.js';

/** A newest checkpoint may turn out torn, so the one before it is kept too. */
const CHECKPOINTS_KEPT = 2;
const SAVE_TRIES = 100;

/** What saving values needs of their job. */
interface CheckpointedJob {
  readonly id: string;
  readonly world: World;
  readonly lineage: Lineage;
  readonly team: Team;
  readonly steps: Steps;
  readonly emit: Listener;
  readonly signal: AbortSignal;
  sync(): Promise<void>;
  fail(reason: unknown): void;
}

/** A job's use of its store: saving values, which cuts their lineage, and committing checkpoints. */
export class Vault {
  private lease?: Promise<Lease>;
  private readonly turn = new Gate(1);
  /** Newest first. */
  private kept: Manifest[] = [];
  private lastSequence = 0;
  private saving = new Set<string>();
  private readonly puts = new Set<Promise<void>>();

  constructor(
    private readonly job: CheckpointedJob,
    readonly store: Store,
  ) {}

  /** The content of the last checkpoint that was committed or recovered. */
  get latest(): unknown {
    return this.kept.at(0)?.content;
  }

  /** A resumed job keeps to the format that it began with. */
  get format(): Manifest['format'] {
    return this.kept.at(0)?.format ?? CHECKPOINT_FORMAT;
  }

  /** Opens the store and takes its lease, the first time. */
  open(): Promise<Lease> {
    const { job, store } = this;
    return (this.lease ??= store.open().then(async () => {
      const lease = await Lease.take(store, job.world.clock, job.id, (error) => job.fail(error));
      await store.removeDrafts?.();
      this.lastSequence = manifestSequences(await store.families()).at(0) ?? 0;
      return lease;
    }));
  }

  /** Saves those of the values that are not saved yet, and returns the bytes written. */
  save(values: Value[]): Promise<number> {
    return this.holding(values, async () => {
      const bytes = await this.write(values);
      await this.sweep();
      return bytes;
    });
  }

  /** Saves the values, then commits what `describe` makes of them, now that they have keys. */
  checkpoint(values: Value[], describe: () => unknown): Promise<number> {
    return this.holding(values, async () => {
      const bytes = await this.write(values);
      const saved = values.map((value) => ({
        key: value.savedAs ?? '',
        parts: groupNamed(value.recipe.group).size,
      }));
      const manifest = await this.commit(saved, describe());
      this.kept = [manifest, ...this.kept].slice(0, CHECKPOINTS_KEPT);
      await this.sweep();
      return bytes;
    });
  }

  /** Commits other content for the values of the last checkpoint. This works even after the job has failed. */
  amend(content: unknown): Promise<unknown> {
    return this.turn.through(() => this.commit(this.kept.at(0)?.values ?? [], content));
  }

  /** The content of the newest readable manifest, whatever has become of its values. */
  async peek(): Promise<unknown> {
    await this.open();
    for (const sequence of manifestSequences(await this.store.families())) {
      const manifest = await readManifest(this.store, sequence);
      if (manifest) return manifest.content;
    }
    return undefined;
  }

  /** The content of the newest checkpoint that is whole. */
  async recover(): Promise<unknown> {
    await this.open();
    const sequences = manifestSequences(await this.store.families());
    for (const sequence of sequences) {
      const manifest = await readManifest(this.store, sequence);
      const fault = manifest ? await this.faultIn(manifest) : 'its manifest is damaged';
      if (manifest && !fault) {
        this.kept = [manifest];
        return manifest.content;
      }
      this.job.emit(notice(`checkpoint ${sequence} cannot be used (${fault}); trying the one before`));
    }
    throw new InputError(`${this.store.name} holds no ${sequences.length > 0 ? 'undamaged ' : ''}checkpoint`);
  }

  /** A host's write. One that belongs to no save under way comes from a host that was given up for dead. */
  async accept(key: string, bytes: Uint8Array): Promise<null> {
    if (!this.saving.has(familyOfKey(key))) throw new StaleError('that value is not being saved');
    const put = this.store.put(key, bytes);
    this.puts.add(put);
    await put.finally(() => this.puts.delete(put));
    notePassing(bytes.length);
    return null;
  }

  async close(erase: boolean): Promise<void> {
    await this.turn.through(async () => {
      await Promise.allSettled(this.puts);
      const lease = await this.lease?.catch(ignore);
      const held = await lease?.release().catch(() => true);
      if (held && erase) await this.store.destroy();
    });
  }

  private async commit(values: Manifest['values'], content: unknown): Promise<Manifest> {
    await (await this.open()).confirm();
    const manifest: Manifest = { format: this.format, sequence: ++this.lastSequence, values, content };
    await writeManifest(this.store, manifest);
    return manifest;
  }

  private async holding<T>(values: Value[], work: () => Promise<T>): Promise<T> {
    for (const value of values) this.job.lineage.hold(value);
    try {
      return await this.turn.through(() => (this.job.signal.throwIfAborted(), work()));
    } finally {
      for (const value of values) this.job.lineage.release(value);
    }
  }

  private async write(values: Value[]): Promise<number> {
    const { job } = this;
    await this.open();
    const unsaved = values
      .filter((value) => !value.savedAs)
      .map((value) => ({ value, key: `v${job.id}-${value.name}` }));
    if (unsaved.length === 0) return 0;
    const named = unsaved.map(({ value, key }) => ({ name: value.name, key }));
    this.saving = new Set(named.map(({ key }) => key));
    try {
      for (let tries = 1; tries <= SAVE_TRIES; tries++) {
        await job.sync();
        if (!job.team.isSettled) continue;
        // Each host saves what is its own, so this counts only if no actor moves meanwhile.
        const sizes = await job.steps
          .toAll({ type: 'save', job: job.id, version: job.steps.version, values: named })
          .catch((error: unknown) => (error instanceof StaleError ? null : Promise.reject(error as Error)));
        if (!sizes) continue;
        for (const { value, key } of unsaved) job.lineage.rewrite(value, { type: 'restore', key } as Restore);
        return sizes.reduce<number>((sum, size) => sum + Number(size), 0);
      }
      throw new JobError(`a checkpoint was interrupted ${SAVE_TRIES} times`);
    } finally {
      this.saving = new Set();
    }
  }

  /** Removes what no kept checkpoint and no replay can need. */
  private async sweep(): Promise<void> {
    await (await this.open()).confirm();
    const families = await this.store.families();
    const needed = this.job.lineage.neededKeys().add(COPIES_FAMILY);
    for (const { sequence, values } of this.kept) {
      for (const family of [manifestKey(sequence), ...values.map(({ key }) => key)]) needed.add(family);
    }
    await this.store.remove(families.filter((family) => !needed.has(family)));
  }

  private async faultIn({ values }: Manifest): Promise<string | undefined> {
    const parts = values.flatMap(({ key, parts }) =>
      Array.from({ length: parts }, (_, part) => ({ key, part })),
    );
    try {
      await inLanes(parts, 4, ({ key, part }) => visitPieces(this.store, key, part, ignore));
      return undefined;
    } catch (error) {
      if (error instanceof DamagedError) return messageOf(error);
      throw error;
    }
  }
}
