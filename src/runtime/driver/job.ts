import { JobError } from '../../errors.js';
import type { Listener } from '../../events.js';
import type { Input } from '../../formats/input.js';
import type { Reading } from '../../formats/reader.js';
import type { Message, Source } from '../actor.js';
import { buffers } from '../buffers.js';
import type { Bus } from '../bus/bus.js';
import type { World } from '../clock.js';
import type { DriverRequest, JobReport, Want } from '../protocol.js';
import type { Store } from '../store/store.js';
import { deferred, ignore, type Deferred } from '../sync.js';
import { finalMessage, Lineage, type Draft, type Value } from './lineage.js';
import { NOT_BEGUN, progressAfter } from './progress.js';
import type { Membership } from './membership.js';
import { Scope } from './scope.js';
import { StepRunner } from './step-runner.js';
import { Team } from './team.js';
import { CheckpointStore } from './checkpoint-store.js';

const LARGEST_READ_BYTES = 1 << 30;

export interface JobOptions {
  /** What `status` and workers' logs call it. */
  name?: string;
  store: Store;
  /** Makes a store to go on with if that one fails. */
  spareStore?: () => Store;
  emit: Listener;
}

/**
 * The driver's side of one job: it names values, and asks actors questions about them. Questions that are asked
 * together travel together, and nothing runs until there is a question.
 */
export class Job {
  readonly id: string;
  name: string;
  readonly lineage = new Lineage();
  readonly team: Team;
  readonly steps: StepRunner;
  readonly checkpointStore: CheckpointStore;
  readonly emit: Listener;
  /** What it has warned of. */
  readonly warnings = new Set<string>();
  /** The groups of actors that it has used. */
  readonly groups = new Set<string>();
  /** Whether unrelated code uses the job at once, as with a cluster's vectors. */
  isShared = false;
  /** How its data is read. */
  reading: Reading = {};
  private readonly persisted = new Map<Value, Set<Value> | null>();
  private readonly inputs: Input[] = [];
  private readonly life = new AbortController();
  private queue: { want: Want | null; inputs: Value[]; answer: Deferred<unknown> }[] = [];
  private offeredBytes = 0;
  private running = false;
  private progress = NOT_BEGUN;
  private readonly startedMs: number;

  constructor(
    readonly bus: Bus,
    readonly world: World,
    membership: Membership,
    { name = 'job', store, spareStore, emit: tell }: JobOptions,
    private readonly onClose: () => void,
  ) {
    const { clock } = world;
    const { lineage, signal } = this;
    [this.id, this.name, this.startedMs] = [world.newId(), name, clock.nowMs()];
    const emit: Listener = (this.emit = (event) => {
      if (event.event === 'notice' && event.isWarning) this.warnings.add(event.message);
      this.progress = progressAfter(this.progress, event);
      tell(event);
    });
    const team = (this.team = new Team(membership, bus, clock, emit, () => this.syncSoon()));
    this.steps = new StepRunner({
      job: this.id,
      name: () => this.name,
      bus,
      clock,
      membership,
      team,
      lineage,
      stream: () => this.checkpointStore.store.stream,
      emit,
      signal,
    });
    this.checkpointStore = new CheckpointStore(this, store, spareStore);
  }

  /** Aborts, with the reason, when the job ends. */
  get signal(): AbortSignal {
    return this.life.signal;
  }

  report(): JobReport {
    const { id, name, progress, team } = this;
    const seconds = (this.world.clock.nowMs() - this.startedMs) / 1000;
    return { id, name, seconds, ...progress, state: team.isWaiting ? 'waiting' : progress.state };
  }

  /** Names the value that the group's actors make of the message. It is computed when something needs it. */
  define<M extends Message>(group: string, message: Draft<M>): Value {
    this.groups.add(group);
    return this.lineage.define(group, message);
  }

  /** Has the value computed with the next step, and kept until `unpersist`. Outside a scope, it leaves any. */
  persist(value: Value): Value {
    const scope = Scope.of(this);
    if (scope?.hasEnded) return value;
    if (!this.persisted.has(value)) {
      this.persisted.set(value, scope?.values.add(value) ?? null);
      this.lineage.hold(value);
    } else if (!scope) this.persisted.get(value)?.delete(value);
    return value;
  }

  /** Has hosts that spilled the value read it back while they do other work, until another is named. */
  prefetch(value: Value): void {
    this.lineage.soon = value;
  }

  unpersist(value: Value): void {
    this.persisted.get(value)?.delete(value);
    if (this.persisted.delete(value)) this.lineage.release(value);
  }

  /** The answers of all the group's actors, combined along the fixed tree. */
  fold<M extends Message>(
    group: string,
    message: Draft<M>,
    fold: 'sum' | 'max' = 'sum',
  ): Promise<Float64Array> {
    return this.enqueue(group, message, fold, null) as Promise<Float64Array>;
  }

  collect<M extends Message, T>(group: string, message: Draft<M>): Promise<T[]> {
    return this.enqueue(group, message, 'none', null) as Promise<T[]>;
  }

  async ask<M extends Message, T>(group: string, index: number, message: Draft<M>): Promise<T> {
    return ((await this.enqueue(group, message, 'none', index)) as T[])[0];
  }

  /** Resolves when all that is persisted has been computed, and all that is released has been let go. */
  async sync(): Promise<void> {
    await this.submit(null, []);
  }

  syncSoon(): void {
    this.sync().catch(ignore);
  }

  /** Lets hosts read the input. The job closes it. */
  offer(input: Input): Source {
    const { size, file, object = null } = input;
    this.team.expect((this.offeredBytes += size));
    return { id: this.inputs.push(input) - 1, size, file, object };
  }

  /** Hosts get only what was offered, and the job's own blobs. */
  async serve(request: DriverRequest): Promise<unknown> {
    if (request.type === 'get') return this.checkpointStore.store.get(request.key);
    if (request.type === 'put') return this.checkpointStore.accept(request.key, request.bytes);
    const { source, start, end } = request;
    const input = this.inputs.at(source);
    if (!input || start > end || end > input.size || end - start > LARGEST_READ_BYTES) {
      throw new JobError('malformed message: a host asked for bytes that the job does not have');
    }
    const bytes = buffers.allocate(Uint8Array, end - start);
    await input.read(bytes, start);
    return bytes;
  }

  /** Fails all that is under way or asked later. */
  fail(reason: unknown): void {
    if (this.signal.aborted) return;
    this.life.abort(reason);
    for (const host of this.team.close()) void this.steps.dismiss(host);
    this.onClose();
  }

  async close(eraseStore: boolean): Promise<void> {
    this.fail(new JobError('the job has ended'));
    await Promise.all([
      this.checkpointStore.close(eraseStore),
      ...this.inputs.splice(0).map((input) => input.close()),
    ]);
  }

  private enqueue(group: string, draft: Message, fold: Want['fold'], only: number | null): Promise<unknown> {
    this.groups.add(group);
    const { message, inputs } = finalMessage(draft);
    return this.submit({ group, message: { ...message }, fold, only }, inputs);
  }

  private submit(want: Want | null, inputs: Value[]): Promise<unknown> {
    const answer = deferred<unknown>();
    this.queue.push({ want, inputs, answer });
    if (!this.running) void this.drain();
    return answer.promise;
  }

  private async drain(): Promise<void> {
    this.running = true;
    while (this.queue.length > 0) {
      // Let the code that asked go on asking, through a few levels of async calls.
      for (let turn = 0; turn < 8; turn++) await Promise.resolve();
      const batch = this.queue;
      this.queue = [];
      try {
        const wants = batch.flatMap(({ want }) => want ?? []);
        const answers = await this.steps.run(
          wants,
          batch.flatMap(({ inputs }) => inputs),
        );
        for (const { want, answer } of batch) answer.resolve(want && answers.shift());
      } catch (error) {
        for (const { answer } of batch) answer.reject(this.signal.aborted ? this.signal.reason : error);
      }
    }
    this.running = false;
  }
}
