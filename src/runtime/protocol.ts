/** What drivers and hosts say to each other. Everything here is checked when it comes off the wire. */
import * as v from 'valibot';
import { JobError } from '../errors.js';
import { Count, Scalar, ValueName } from './actor.js';
import { GroupName } from './group.js';

/** Raise this with any change to these messages, to an actor's messages, or to what a kernel computes. */
export const PROTOCOL = 8;

export const HEARTBEAT_MS = 500;

export function checked<S extends v.GenericSchema>(schema: S, message: unknown): v.InferOutput<S> {
  const result = v.safeParse(schema, message, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new JobError(
    `malformed message: ${v.getDotPath(issue) ?? 'its body'}: ${issue.message.slice(0, 200)}`,
  );
}

/** Names of nodes and jobs become tokens of subjects. */
export const Id = v.pipe(v.string(), v.regex(/^[a-z0-9-]{1,64}$/));
const BlobKey = v.pipe(v.string(), v.regex(/^[a-z0-9_-]{1,128}$/));
const Bytes = v.instance(Uint8Array);
const ActorMessage = v.looseObject({ type: v.string() });
const Address = v.object({ group: GroupName, index: Count });
const Runs = v.array(v.tuple([v.nullable(Id), Count]));

export const Recipe = v.object({ name: ValueName, group: GroupName, message: ActorMessage });
export type Recipe = v.InferOutput<typeof Recipe>;

/** The recipe of a value whose lineage was cut. Every kind of actor takes it. */
export const Restore = v.object({ type: v.literal('restore'), key: BlobKey });
export type Restore = v.InferOutput<typeof Restore>;

/** A message for every actor of a group, or `only` one, and how their answers combine. */
const Want = v.object({
  group: GroupName,
  message: ActorMessage,
  fold: v.picklist(['sum', 'max', 'none']),
  only: v.nullable(Count),
});
export type Want = v.InferOutput<typeof Want>;

const Setup = v.object({
  /** The job's, for logs. */
  name: v.string(),
  kernelFamily: v.string(),
  placement: Runs,
  /** Where the values were after the last complete step. Those hosts may still have them to copy. */
  previous: v.nullable(Runs),
  /** The JetStream store that hosts use themselves, or null if they go through the driver. */
  stream: v.nullable(Id),
});

/** The one message that a host gets for each step of a job. */
export const Step = v.object({
  type: v.literal('step'),
  job: Id,
  driver: Id,
  version: Count,
  /** With a setup, `recipes` is the whole lineage. Without, it adds to that of the version before. */
  setup: v.nullable(Setup),
  recipes: v.array(Recipe),
  /** Every value that is not named here is released. */
  keep: v.array(ValueName),
  /** Values to compute now, wanted or not. */
  persist: v.array(ValueName),
  /** Values to bring back from disk in the background. */
  prefetch: v.array(ValueName),
  wants: v.array(Want),
});
export type Step = v.InferOutput<typeof Step>;

export const StepReply = v.object({
  answers: v.array(v.array(v.object({ from: Count, to: Count, value: v.unknown() }))),
  /** Running totals of this host since it joined the job at version `since`. */
  totals: v.object({ since: Count, messages: Count, bytes: Count, directBytes: Count, restarts: Count }),
});
export type StepReply = v.InferOutput<typeof StepReply>;

const peer = { job: Id, version: Count, host: Id };

export const HostRequest = v.variant('type', [
  Step,
  /** These two are answered with a list. */
  v.object({
    type: v.literal('ask'),
    ...peer,
    asks: v.array(v.object({ address: Address, message: ActorMessage })),
  }),
  v.object({ type: v.literal('read'), ...peer, value: ValueName, indices: v.array(Count) }),
  /** A part if the host has it already, else null. */
  v.object({ type: v.literal('peek'), job: Id, value: ValueName, index: Count }),
  v.object({
    type: v.literal('save'),
    job: Id,
    version: Count,
    values: v.array(v.object({ name: ValueName, key: BlobKey })),
  }),
  /** Ends an actor as a crash would. Its supervisor starts another. */
  v.object({ type: v.literal('kill'), job: Id, address: Address }),
  /** The host is no longer part of the job. */
  v.object({ type: v.literal('dismiss'), job: Id, version: Count }),
]);
export type HostRequest = v.InferOutput<typeof HostRequest>;

export const DriverRequest = v.variant('type', [
  v.object({ type: v.literal('bytes'), job: Id, source: Count, start: Count, end: Count }),
  v.object({ type: v.literal('put'), job: Id, key: BlobKey, bytes: Bytes }),
  v.object({ type: v.literal('get'), job: Id, key: BlobKey }),
]);
export type DriverRequest = v.InferOutput<typeof DriverRequest>;

/** Notices are JSON, and every protocol version has these fields, so that strangers can be told apart. */
export const AnyNotice = v.looseObject({ type: v.string(), protocol: v.number(), from: Id });
export type AnyNotice = v.InferOutput<typeof AnyNotice>;

/** How far a job has got. */
export const JobReport = v.object({
  id: Id,
  name: v.string(),
  state: v.picklist(['starting', 'loading', 'solving', 'waiting']),
  seconds: v.number(),
  iteration: v.nullable(Count),
  objective: v.nullable(Scalar),
  gap: v.nullable(Scalar),
  /** The values of a path that are done, and how many it has. */
  path: v.nullable(v.tuple([Count, Count])),
});
export type JobReport = v.InferOutput<typeof JobReport>;

/** From a driver. Every host answers with a presence, whatever its release, so the type keeps its first spelling. */
export const Heartbeat = v.object({
  type: v.literal('roll-call'),
  from: Id,
  jobs: v.array(JobReport),
  /** How long the driver keeps a silent host's place. Hosts wait at least as long for it. */
  timeoutMs: v.number(),
});

/** Tells a job's driver and hosts to end it. */
export const Cancellation = v.object({
  type: v.literal('cancellation'),
  job: Id,
  /** The store in which another driver has taken the job over, if that is why. */
  takenOverIn: v.nullable(v.string()),
});

/** A host's last words. */
export const Farewell = v.object({ type: v.literal('farewell'), from: Id });

export const Presence = v.object({
  type: v.literal('presence'),
  from: Id,
  machine: v.string(),
  pid: Count,
  threads: Count,
  kernels: v.string(),
  /** A hash of the user's modules that it loaded. */
  modules: v.string(),
  leaving: v.boolean(),
  /** What has lately kept it from its work, such as a full disk. */
  hindrance: v.nullable(v.string()),
  memory: v.object({ heldBytes: Count, spilledBytes: Count, residentBytes: Count, budgetBytes: Count }),
  /** Running totals: the effort of tasks finished and of tasks started, and the time that the host had any. */
  load: v.object({ finished: v.number(), started: v.number(), busyMs: v.number() }),
  jobs: v.array(v.object({ id: Id, name: v.string(), driver: Id, actors: Count, functionMs: v.number() })),
});
export type Presence = v.InferOutput<typeof Presence>;

/** A driver tells a host why it will not use it. */
export const Refusal = v.object({ type: v.literal('refusal'), from: Id, reason: v.string() });
