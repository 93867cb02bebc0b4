import { InputError, JobError, messageOf } from '../../errors.js';
import { notice, warning, type Listener } from '../../events.js';
import { groupNamed } from '../group.js';
import { DamagedError, HinderedError, RemovedError, StaleError, StoreError } from '../faults.js';
import type { Restore } from '../protocol.js';
import { copyArray, visitPieces } from '../store/arrays.js';
import { COPIES_FAMILY } from '../store/copies.js';
import {
  CHECKPOINT_FORMAT,
  manifestKey,
  manifestSequences,
  newestManifest,
  readManifest,
  writeManifest,
  type Manifest,
} from '../store/manifest.js';
import { familyOfKey, type Store } from '../store/store.js';
import { Gate, ignore, inLanes } from '../sync.js';
import { notePassing } from './garbage.js';
import type { Lineage, Value } from './lineage.js';
import type { StepRunner } from './step-runner.js';
import type { Team } from './team.js';
import { StoreSession, type SessionOwner } from './store-session.js';

/** A newest checkpoint may turn out torn, so the one before it is kept too. */
const CHECKPOINTS_KEPT = 2;
const SAVE_TRIES = 100;
/** How long a job that has ended waits to tidy its store. */
const CLOSING_MS = 20_000;
/** And one that has left a store that failed. */
const LEAVING_MS = 3000;
/** A job changes its store no more often than this. */
const MOST_SPARES = 5;

export class NoCheckpointError extends InputError {}

/** What saving values needs of their job. */
interface CheckpointedJob extends SessionOwner {
  readonly lineage: Lineage;
  readonly team: Team;
  readonly steps: StepRunner;
  readonly emit: Listener;
  sync(): Promise<void>;
  fail(reason: unknown): void;
}

/** A job's use of its store: saving values, which cuts their lineage, and committing checkpoints. */
export class CheckpointStore {
  private storeSession: StoreSession;
  private readonly turn = new Gate(1);
  /** Newest first. */
  private kept: Manifest[] = [];
  private lastSequence?: number;
  private saving = new Set<string>();
  /** When each value that is known to be in the store was written. */
  private readonly writtenMs = new Map<string, number>();
  private spares = 0;
  private readonly puts = new Set<Promise<void>>();

  constructor(
    private readonly job: CheckpointedJob,
    store: Store,
    private readonly spareStore?: () => Store,
  ) {
    this.storeSession = this.storeSessionOf(store);
  }

  /** Whether the job can do without this store. */
  get hasSpare(): boolean {
    return this.spareStore !== undefined;
  }

  get isSaving(): boolean {
    return this.saving.size > 0;
  }

  /** The content of the last checkpoint that was committed or recovered. */
  get latest(): unknown {
    return this.kept.at(0)?.content;
  }

  /** A resumed job keeps to the format that it began with. */
  get format(): Manifest['format'] {
    return this.kept.at(0)?.format ?? CHECKPOINT_FORMAT;
  }

  get store(): Store {
    return this.storeSession.store;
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
    await this.storeSession.open();
    return (await newestManifest(this.store))?.content;
  }

  /** The content of the newest checkpoint that is whole. */
  async recover(): Promise<unknown> {
    await this.storeSession.open();
    const sequences = manifestSequences(await this.store.families());
    for (const sequence of sequences) {
      const manifest = await readManifest(this.store, sequence);
      const fault = manifest ? await this.faultIn(manifest) : 'its manifest is damaged';
      if (manifest && !fault) {
        this.kept = [manifest];
        this.job.team.earlierModules = manifest.modules;
        if (!this.store.lifetimeMs) for (const { key } of manifest.values) this.writtenMs.set(key, 0);
        return manifest.content;
      }
      this.job.emit(notice(`checkpoint ${sequence} cannot be used (${fault}); trying the one before`));
    }
    throw new NoCheckpointError(
      `${this.store.name} holds no ${sequences.length > 0 ? 'undamaged ' : ''}checkpoint`,
    );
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

  /** Whether the store is known to have the last checkpoint still. */
  async isIntact(): Promise<boolean> {
    const last = this.kept.at(0);
    this.store.hurry?.(CLOSING_MS);
    const families = await this.store.families().catch((): string[] => []);
    return last !== undefined && families.includes(manifestKey(last.sequence));
  }

  /** A store that cannot be tidied does not cost a job its result. */
  async close(erase: boolean): Promise<void> {
    this.store.hurry?.(CLOSING_MS);
    const report = (error: unknown) =>
      this.job.emit(notice(`the store was not removed: ${messageOf(error)}`));
    await this.turn.through(() => this.leave(this.storeSession, erase).catch(report));
  }

  private async leave(storeSession: StoreSession, erase: boolean): Promise<void> {
    await Promise.allSettled(this.puts);
    await storeSession.end(erase);
  }

  private storeSessionOf(store: Store): StoreSession {
    return new StoreSession(this.job, store, this.hasSpare, (error) => this.onLeaseLost(store, error));
  }

  private onLeaseLost(store: Store, error: Error): void {
    if (store !== this.store) return;
    if (error instanceof RemovedError && this.hasSpare) this.save([]).catch(ignore);
    else this.job.fail(error);
  }

  private async withSpares<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      this.job.signal.throwIfAborted();
      try {
        return await work();
      } catch (error) {
        // Another directory would be on the same disk.
        const helps = this.store.stream ? error instanceof StoreError : error instanceof RemovedError;
        if (!helps || !this.spareStore || this.job.signal.aborted || ++this.spares > MOST_SPARES) throw error;
        await this.moveTo(this.spareStore(), messageOf(error));
      }
    }
  }

  /** What can still be read is copied. What the hosts hold is saved again by the next write. */
  private async moveTo(spare: Store, cause: string): Promise<void> {
    const { job, store, storeSession } = this;
    job.emit(warning(`${cause}; checkpoints go to ${spare.name} instead`));
    store.hurry?.(LEAVING_MS);
    await spare.open();
    for (const key of job.lineage.neededKeys()) await copyArray(store, spare, key).catch(ignore);
    [this.storeSession, this.kept] = [this.storeSessionOf(spare), []];
    this.writtenMs.clear();
    if (job.steps.version > 0) await job.sync().catch(ignore);
    await this.leave(storeSession, true).catch(ignore);
  }

  /** A store that lets blobs expire gets them again in good time. */
  private isSafe({ savedAs = '' }: Value): boolean {
    const ageMs = this.job.world.clock.nowMs() - (this.writtenMs.get(savedAs) ?? -Infinity);
    return ageMs < (this.store.lifetimeMs ?? Infinity) / 4;
  }

  private async commit(values: Manifest['values'], content: unknown): Promise<Manifest> {
    await this.storeSession.confirm();
    this.lastSequence ??= manifestSequences(await this.store.families()).at(0) ?? 0;
    const manifest: Manifest = {
      format: this.format,
      sequence: ++this.lastSequence,
      values,
      modules: this.job.team.modules,
      content,
    };
    await writeManifest(this.store, manifest);
    return manifest;
  }

  private async holding<T>(values: Value[], work: () => Promise<T>): Promise<T> {
    for (const value of values) this.job.lineage.hold(value);
    try {
      return await this.turn.through(() => this.withSpares(work));
    } finally {
      for (const value of values) this.job.lineage.release(value);
    }
  }

  private async write(values: Value[]): Promise<number> {
    const { job } = this;
    await this.storeSession.open();
    const unsaved = [...new Set([...values, ...job.lineage.held.filter((value) => value.savedAs)])]
      .filter((value) => !this.isSafe(value))
      .map((value) => ({ value, key: value.savedAs ?? `v${job.id}-${value.name}` }));
    if (unsaved.length === 0) return 0;
    const named = unsaved.map(({ value, key }) => ({ name: value.name, key }));
    this.saving = new Set(named.map(({ key }) => key));
    const startedMs = job.world.clock.nowMs();
    for (const { value } of unsaved) job.lineage.hold(value);
    try {
      for (let tries = 0; tries < SAVE_TRIES;) {
        await job.sync();
        if (!job.team.isSettled) continue;
        const { signal: epoch } = job.team;
        // Each host saves what is its own, so this counts only if no actor moves meanwhile.
        const sizes = await job.steps
          .toAll({ type: 'save', job: job.id, version: job.steps.version, values: named })
          .catch((error: unknown) => {
            if (error instanceof HinderedError && job.team.isHindered) throw new JobError(error.message);
            if (!(error instanceof StaleError)) throw error;
          });
        if (!sizes) {
          if (!epoch.aborted) tries++;
          continue;
        }
        for (const { value, key } of unsaved) {
          job.lineage.rewrite(value, { type: 'restore', key } as Restore);
          this.writtenMs.set(key, startedMs);
        }
        return sizes.reduce<number>((sum, size) => sum + Number(size), 0);
      }
      throw new JobError(`a checkpoint was interrupted ${SAVE_TRIES} times`);
    } finally {
      this.saving = new Set();
      for (const { value } of unsaved) job.lineage.release(value);
    }
  }

  /** Removes what no kept checkpoint and no replay can need. */
  private async sweep(): Promise<void> {
    await this.storeSession.confirm();
    const families = await this.store.families();
    const needed = this.job.lineage.neededKeys().add(COPIES_FAMILY);
    for (const { sequence, values } of this.kept) {
      for (const family of [manifestKey(sequence), ...values.map(({ key }) => key)]) needed.add(family);
    }
    // One that someone else has removed is written again.
    for (const key of this.writtenMs.keys())
      if (!needed.has(key) || !families.includes(key)) this.writtenMs.delete(key);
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
