/** What a kind of actor is made of. Actors hold no recovery code: they say what they need and what they make. */
import * as v from 'valibot';
import type { Allocate } from '../kernels/typed-arrays.js';
import type { Kernels } from '../kernels/kernels.js';
import type { Group } from './group.js';

export const Count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
/** Any number, NaN included. */
export const Scalar = v.union([v.number(), v.nan()]);

/** The name of an immutable value. Each actor of the value's group holds one part of it. */
export const ValueName = v.pipe(Count, v.brand('value'));
export type ValueName = v.InferOutput<typeof ValueName>;

/** Bytes that the driver has. A host may read them itself if it has the same `file`, or can fetch the `object`. */
export const Source = v.object({
  id: Count,
  size: Count,
  file: v.nullable(v.object({ path: v.string(), modifiedSeconds: v.number() })),
  object: v.nullable(v.object({ url: v.string(), version: v.string() })),
});
export type Source = v.InferOutput<typeof Source>;

export interface Message {
  type: string;
}

export interface Address {
  group: string;
  index: number;
}

export type InputRequest =
  | { what: 'part'; value: ValueName; index: number; readers?: number }
  | {
      what: 'answer';
      address: Address;
      message: Message;
      keptWith?: ValueName;
      readers?: number;
      about?: ValueName;
    }
  | { what: 'bytes'; source: Source; start: number; end: number };

/** An input of type T, which the host fetches before the actor takes the message. */
export class Need<T> {
  declare readonly resolvesTo: T;
  constructor(readonly request: InputRequest) {}
}

/** One part of a value. Once `readers` have had it, its actor lets it go. */
export const partOf = <T>(value: ValueName, index: number, readers?: number) =>
  new Need<T>({ what: 'part', value, index, readers });

/** All the parts of a value, in order. */
export const partsOf = <T>(value: ValueName, count: number) =>
  Array.from({ length: count }, (_, index) => partOf<T>(value, index));

/**
 * Another actor's answer to a message. With `keptWith`, this host remembers it for as long as that value lives, or
 * until `readers` have had it.
 */
export const answerOf = <T>(
  address: Address,
  message: Message & Record<string, unknown>,
  keptWith?: ValueName,
  readers?: number,
) => new Need<T>({ what: 'answer', address, message, keptWith, readers });

/**
 * The same for a small piece of work, of which a host may want many. Those of one type go to each other host in one request,
 * which is answered when all are done. So that none waits for another, they must share the newest of the `inputs` that
 * they name, and their handler must not ask for its own type. A piece that `isKept` lasts as long as that input.
 */
export const pieceOf = <T>(
  address: Address,
  message: Message & Record<string, unknown>,
  inputs: (ValueName | null)[],
  isKept = false,
) => {
  const about = Math.max(...inputs.map(Number)) as ValueName;
  return new Need<T>({ what: 'answer', address, message, about, keptWith: isKept ? about : undefined });
};

export const bytesOfSource = (source: Source, start: number, end: number) =>
  new Need<Uint8Array>({ what: 'bytes', source, start, end });

export type Inputs<N> =
  N extends Need<infer T> ? T : N extends object ? { [Key in keyof N]: Inputs<N[Key]> } : N;

export interface Self {
  group: Group;
  index: number;
}

/** Where actors are may decide who does a piece of work, never the result. */
export interface PlacementView {
  host: string;
  /** The host of each of a group's actors. It is the same list for as long as none moves. */
  hostsOf(group: string): readonly (string | null)[];
}

export interface ActorContext extends Self, PlacementView {}

export const isLocal = ({ host, hostsOf }: ActorContext, { group, index }: Address) =>
  hostsOf(group)[index] === host;

export interface Tools extends Self {
  kernels: Kernels;
  allocate: Allocate;
  /** The threads that the task may use just now: its own, and its share of the host's idle ones. No result may depend on it. */
  threads(): number;
  /** An export of one of the modules that this host was started with. */
  userExport(name: string): unknown;
}

/** Below this effort, handing a task to a thread costs more than doing it. */
export const INLINE_EFFORT = 1_500_000;

type MessageSchema = v.ObjectSchema<{ type: v.LiteralSchema<string, undefined> }, undefined>;

/**
 * `run` is a pure function of the message and its inputs. It may run on any thread, and more than once.
 * It may return a promise only if its effort is infinite.
 */
export interface Handler<
  Schema extends v.GenericSchema = v.GenericSchema,
  Needs = unknown,
  Result = unknown,
> {
  schema: Schema;
  needs(message: v.InferOutput<Schema>, self: ActorContext): Needs;
  /** Loads code that `run` needs only for some messages, on whichever thread will run it. */
  prepare?(message: v.InferOutput<Schema>): Promise<unknown> | undefined;
  run(message: v.InferOutput<Schema>, inputs: Inputs<Needs>, tools: Tools): Result;
  /**
   * The work, as the number of bytes that could be streamed in the same time; by default, the inputs' size.
   * It decides what is worth a thread. Infinity keeps code that may not return off the socket's thread.
   */
  effort?(message: v.InferOutput<Schema>, inputBytes: number, self: Self): number;
}

export const handler = <Schema extends v.GenericSchema, Needs, Result>(
  definition: Handler<Schema, Needs, Result>,
) => definition;

export type MessageOf<H> = H extends { schema: infer S extends v.GenericSchema } ? v.InferOutput<S> : never;

export interface ActorKind {
  name: string;
  handlers: Map<string, Handler>;
}

export function actorKind(name: string, handlers: Handler[]): ActorKind {
  const typeOf = (each: Handler) => (each.schema as MessageSchema).entries.type.literal;
  return { name, handlers: new Map(handlers.map((each) => [typeOf(each), each])) };
}

export function handlerFor(kinds: ActorKind[], group: Group, message: Message): Handler {
  const found = kinds.find((kind) => kind.name === group.kind)?.handlers.get(message.type);
  if (!found) throw new RangeError(`a ${group.kind} actor takes no message of type ${message.type}`);
  return found;
}
