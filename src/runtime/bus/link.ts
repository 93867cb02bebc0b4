/** A direct link is a stream of bytes between two nodes, in order, which only a holder of the offered key can open. */
import * as v from 'valibot';
import { Count } from '../actor.js';

/** Where a node takes links. It travels over NATS with each of the node's transfers. */
export const LinkOffer = v.object({
  host: v.pipe(v.string(), v.maxLength(255)),
  port: v.pipe(Count, v.minValue(1), v.maxValue(65535)),
  key: v.pipe(v.instance(Uint8Array), v.maxLength(64)),
});
export type LinkOffer = v.InferOutput<typeof LinkOffer>;

export interface Link {
  /** Resolves when the link has taken the bytes, or has ended. They must not change before. */
  write(pieces: Uint8Array[]): Promise<void>;
  close(): void;
}

/** What takes in a link's bytes. None of these is called before the link has been returned. */
export interface LinkReader {
  /** Where the next bytes go. It is never empty, and stays the same until `filled` or `ended`. */
  space(): Uint8Array;
  filled(bytes: number): void;
  opened?(): void;
  ended(cause: string): void;
}

export interface LinkTransport {
  /** Null if this node takes no links. It can still open them. */
  readonly offer: LinkOffer | null;
  dial(offer: LinkOffer, reader: LinkReader): Link;
  accept(readerFor: (link: Link) => LinkReader): void;
  close(): void;
}

/** Hands bytes that have arrived elsewhere to a reader. */
export function feed(reader: LinkReader, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length;) {
    const space = reader.space();
    const piece = bytes.subarray(at, at + space.length);
    space.set(piece);
    reader.filled(piece.length);
    at += piece.length;
  }
}
