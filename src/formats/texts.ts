/** Many texts in two arrays. Millions of strings would crowd the heap, and be copied between threads. */

/** Text k is the UTF-8 from `ends[k − 1]`, or from 0, to `ends[k]`. */
export interface Texts {
  bytes: Uint8Array;
  ends: Uint32Array;
}

export const NO_TEXTS: Texts = { bytes: new Uint8Array(0), ends: new Uint32Array(0) };
/** Up to this many texts are put in order by comparing them. */
const SHORT_RUN = 24;
const MOST_DECODED = 1 << 26;

export const startOf = ({ ends }: Texts, k: number) => (k > 0 ? ends[k - 1] : 0);
const [encoder, decoder] = [new TextEncoder(), new TextDecoder('utf-8', { ignoreBOM: true })];

export const decoded = (bytes: Uint8Array) => decoder.decode(bytes);
export const hexOf = (bytes: Uint8Array) =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
export const textAt = (texts: Texts, k: number) =>
  decoded(texts.bytes.subarray(startOf(texts, k), texts.ends[k]));

export function* stringsIn({ bytes, ends }: Texts): Generator<string> {
  const size = ends.at(-1) ?? 0;
  // One long string is quicker to cut than many short ones are to decode, if its characters are its bytes.
  const whole = size < MOST_DECODED ? decoded(bytes.subarray(0, size)) : '';
  for (let k = 0, start = 0; k < ends.length; start = ends[k++])
    yield whole.length === size ? whole.slice(start, ends[k]) : decoded(bytes.subarray(start, ends[k]));
}

export function textsOf(strings: string[]): Texts {
  const [ends, bytes] = [new Uint32Array(strings.length), encoder.encode(strings.join('\0'))];
  let at = 0;
  strings.forEach((text, k) => (ends[k] = at += encoder.encodeInto(text, bytes.subarray(at)).written));
  return { bytes: bytes.subarray(0, at), ends };
}

/** The array, or if it is shorter than `length`, a copy with room to spare. */
export function withRoom<T extends Uint8Array | Uint32Array | Float64Array>(array: T, length: number): T {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => T)(Math.max(length, 2 * array.length));
  larger.set(array);
  return larger;
}

let encoded = new Uint8Array(256);

/** Puts the text in `encoded`, and returns its length there. */
function encode(text: string): number {
  encoded = withRoom(encoded, 3 * text.length);
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code > 127) return encoder.encodeInto(text, encoded).written;
    encoded[at] = code;
  }
  return text.length;
}

/** Texts with a hash table over them. A slot is 0, or 1 more than a text's place. */
export interface IndexedTexts extends Texts {
  slots: Uint32Array;
}

function hashOfBytes(bytes: Uint8Array, from: number, to: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = from; at < to; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return hash ^ (hash >>> 16);
}

/** The slot that has the text, or the empty one where it would go. */
function slotOf({ bytes, ends, slots }: IndexedTexts, wanted: Uint8Array, from: number, to: number): number {
  const mask = slots.length - 1;
  for (let slot = hashOfBytes(wanted, from, to) & mask; ; slot = (slot + 1) & mask) {
    const k = slots[slot] - 1;
    if (k < 0) return slot;
    let own = k > 0 ? ends[k - 1] : 0;
    if (ends[k] - own !== to - from) continue;
    let at = from;
    while (at < to && wanted[at] === bytes[own++]) at++;
    if (at === to) return slot;
  }
}

export const slotsFor = (count: number) => 2 ** Math.ceil(Math.log2(2 * count + 2));

/** The texts all differ, and `slots` are zeros. Only the first `count` texts are indexed. */
export function indexed(
  { bytes, ends }: Texts,
  slots: Uint32Array = new Uint32Array(slotsFor(ends.length)),
  count = ends.length,
): IndexedTexts {
  const mask = slots.length - 1;
  for (let k = 0, start = 0; k < count; start = ends[k++]) {
    let slot = hashOfBytes(bytes, start, ends[k]) & mask;
    while (slots[slot] > 0) slot = (slot + 1) & mask;
    slots[slot] = k + 1;
  }
  return { bytes, ends, slots };
}

/** The place of some bytes among the texts, or -1. */
export const placeOfBytes = (texts: IndexedTexts, bytes: Uint8Array, from: number, to: number) =>
  texts.slots[slotOf(texts, bytes, from, to)] - 1;

export function placeOf(texts: IndexedTexts, text: string): number {
  const length = encode(text);
  return placeOfBytes(texts, encoded, 0, length);
}

/** Different texts, numbered from 0 as they are first added. */
export class TextSet {
  size = 0;
  sizeBytes = 0;
  private table = indexed({ bytes: new Uint8Array(64), ends: new Uint32Array(8) }, new Uint32Array(16), 0);

  get texts(): Texts {
    const { bytes, ends } = this.table;
    return { bytes: bytes.subarray(0, this.sizeBytes), ends: ends.subarray(0, this.size) };
  }

  add(text: string): number {
    const length = encode(text);
    return this.addBytes(encoded, 0, length);
  }

  addAll({ bytes, ends }: Texts): void {
    for (let k = 0, start = 0; k < ends.length; start = ends[k++]) this.addBytes(bytes, start, ends[k]);
  }

  addBytes(bytes: Uint8Array, from: number, to: number): number {
    const { table } = this;
    const slot = slotOf(table, bytes, from, to);
    if (table.slots[slot] > 0) return table.slots[slot] - 1;
    const own = (table.bytes = withRoom(table.bytes, this.sizeBytes + to - from));
    for (let at = from; at < to; at++) own[this.sizeBytes++] = bytes[at];
    table.ends = withRoom(table.ends, this.size + 1);
    table.ends[this.size] = this.sizeBytes;
    table.slots[slot] = ++this.size;
    if (2 * this.size > table.slots.length)
      this.table = indexed(table, new Uint32Array(2 * table.slots.length), this.size);
    return this.size - 1;
  }
}

/** The texts at these places, in that order. */
function picked(texts: Texts, places: ArrayLike<number>): Texts {
  const ends = new Uint32Array(places.length);
  for (let k = 0, at = 0; k < places.length; k++)
    ends[k] = at += texts.ends[places[k]] - startOf(texts, places[k]);
  const bytes = new Uint8Array(ends.at(-1) ?? 0);
  for (let k = 0, at = 0; k < places.length; k++)
    for (let from = startOf(texts, places[k]); at < ends[k];) bytes[at++] = texts.bytes[from++];
  return { bytes, ends };
}

/** In the order of their code points, by a radix sort from the first byte. */
export function sorted(texts: Texts): Texts {
  const { bytes, ends } = texts;
  const [order, keys, movedOrder, movedKeys] = [0, 1, 2, 3].map(() => new Uint32Array(ends.length));
  for (let k = 0; k < order.length; k++) order[k] = k;
  const next = new Uint32Array(258);
  /** The next four bytes, each 1 more than itself, and 0 past the text's end. UTF-8 has no byte of 255. */
  const keyOf = (k: number, depth: number) => {
    let key = 0;
    for (let at = startOf(texts, k) + depth, end = at + 4; at < end; at++)
      key = (key << 8) | (at < ends[k] ? (bytes[at] + 1) & 255 : 0);
    return key >>> 0;
  };
  const compare = (a: number, b: number, depth: number) => {
    while ((keyOf(a, depth) & 255) > 0 && keyOf(a, depth) === keyOf(b, depth)) depth += 4;
    return keyOf(a, depth) - keyOf(b, depth);
  };
  for (const runs = [[0, ends.length, 0]]; runs.length > 0;) {
    const [from, to, depth] = runs.pop() as number[];
    // Texts lie far apart in memory, so their bytes are fetched once for four rounds.
    if (depth % 4 === 0) for (let i = from; i < to; i++) keys[i] = keyOf(order[i], depth);
    if (to - from <= SHORT_RUN) {
      for (let i = from + 1; i < to; i++) {
        const [k, key] = [order[i], keys[i]];
        let at = i;
        for (; at > from && (keys[at - 1] - key || compare(order[at - 1], k, depth)) > 0; at--) {
          order[at] = order[at - 1];
          keys[at] = keys[at - 1];
        }
        order[at] = k;
        keys[at] = key;
      }
      continue;
    }
    const shift = 24 - 8 * (depth % 4);
    next.fill(0);
    for (let i = from; i < to; i++) next[((keys[i] >>> shift) & 255) + 1]++;
    next[0] = from;
    for (let digit = 0; digit < 256; digit++) {
      if (digit > 0 && next[digit + 1] > 1)
        runs.push([next[digit], next[digit] + next[digit + 1], depth + 1]);
      next[digit + 1] += next[digit];
    }
    for (let i = from; i < to; i++) {
      const at = next[(keys[i] >>> shift) & 255]++;
      movedOrder[at] = order[i];
      movedKeys[at] = keys[i];
    }
    order.set(movedOrder.subarray(from, to), from);
    keys.set(movedKeys.subarray(from, to), from);
  }
  return picked(texts, order);
}

/** With its accents composed. */
export const composed = (text: string) => (/[^\0-\x7f]/.test(text) ? text.normalize() : text);

/** IDs are kept with their accents composed, but those of model format 1 as they were written. */
export function placeOfId(ids: IndexedTexts, id: string): number {
  const place = placeOf(ids, id);
  return place < 0 ? placeOf(ids, composed(id)) : place;
}
