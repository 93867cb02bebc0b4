/** A frame is one message on the wire: protocol version (2 bytes), head length (4), head in msgpack, raw body. */
import { createRequire } from 'node:module';
import type { Packr } from 'msgpackr';
import * as v from 'valibot';
import { bufferOf, ARRAY_TYPES, type ArrayTypeName } from '../../kernels/typed-arrays.js';
import { JobError } from '../../errors.js';
import { Count } from '../actor.js';
import { checked, Id, PROTOCOL } from '../protocol.js';
import { LinkOffer } from './link.js';

let packr: Packr | undefined;

/** Loaded on first use: a job in one process never needs it. */
function codec(): Packr {
  const load = () => createRequire(import.meta.url)('msgpackr') as { Packr: typeof Packr };
  return (packr ??= new (load().Packr)({ useRecords: false, moreTypes: true }));
}

/** The result is a slice of msgpackr's arena. */
export const pack = (value: unknown): Uint8Array => codec().pack(value);
export const unpack = (bytes: Uint8Array): unknown => codec().unpack(bytes);

const TypeName = v.picklist(Object.keys(ARRAY_TYPES) as ArrayTypeName[]);

/** A message too large for one frame, which waits at its sender to be pulled. */
const Transfer = v.object({
  id: Count,
  offer: v.nullable(LinkOffer),
  arrays: v.array(v.tuple([TypeName, Count])),
});
export type Transfer = v.InferOutput<typeof Transfer>;

const Head = v.variant('kind', [
  v.object({ kind: v.literal('request'), id: Count, from: Id, transfer: v.nullable(Transfer) }),
  v.object({ kind: v.literal('reply'), id: Count, transfer: v.nullable(Transfer) }),
  v.object({ kind: v.literal('failure'), id: Count, name: v.string(), message: v.string() }),
  v.object({
    kind: v.literal('pull'),
    id: Count,
    from: Id,
    transfer: Count,
    array: Count,
    at: Count,
    bytes: Count,
  }),
  v.object({ kind: v.literal('chunk'), id: Count }),
  /** Asks after a request or a pull that has had no answer. */
  v.object({ kind: v.literal('reminder'), id: Count, from: Id }),
  /** Nothing is on its way for that reminder: the question or its answer was lost. */
  v.object({ kind: v.literal('unknown'), id: Count }),
  /** The transfer that was pulled is no longer there. */
  v.object({ kind: v.literal('gone'), id: Count }),
  v.object({ kind: v.literal('received'), transfer: Count }),
]);
export type Head = v.InferOutput<typeof Head>;

export interface Frame {
  head: Head;
  body: Uint8Array;
  sizeBytes: number;
}

const PREFIX_BYTES = 6;

export function encodeFrame(head: Head, body: Uint8Array = new Uint8Array(0)): Uint8Array {
  const packed = pack(head);
  const frame = Buffer.allocUnsafe(PREFIX_BYTES + packed.length + body.length);
  frame.writeUInt16LE(PROTOCOL, 0);
  frame.writeUInt32LE(packed.length, 2);
  frame.set(packed, PREFIX_BYTES);
  frame.set(body, PREFIX_BYTES + packed.length);
  return frame;
}

export function decodeFrame(bytes: Uint8Array): Frame {
  const frame = bufferOf(bytes);
  if (frame.length < PREFIX_BYTES) throw new JobError('it is too short');
  if (frame.readUInt16LE(0) !== PROTOCOL) throw new JobError(`it is not of protocol version ${PROTOCOL}`);
  const bodyAt = PREFIX_BYTES + frame.readUInt32LE(2);
  const head = checked(Head, unpack(frame.subarray(PREFIX_BYTES, bodyAt)));
  return { head, body: frame.subarray(bodyAt), sizeBytes: frame.length };
}
