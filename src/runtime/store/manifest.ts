import * as v from 'valibot';
import { InputError } from '../../errors.js';
import { seal, unseal } from './sealed.js';
import type { Store } from './store.js';

export const CHECKPOINT_FORMAT = 6;

const Manifest = v.object({
  format: v.picklist([1, 2, 3, 4, 5, CHECKPOINT_FORMAT]),
  sequence: v.number(),
  /** The saved values that `content` names. */
  values: v.array(v.object({ key: v.string(), parts: v.number() })),
  /** The hash of the users' modules that the job ran with, if it can call any. */
  modules: v.optional(v.string()),
  content: v.unknown(),
});
export type Manifest = v.InferOutput<typeof Manifest>;

export const manifestKey = (sequence: number) => `manifest-${sequence}`;

/** Newest first. */
export const manifestSequences = (families: string[]) =>
  families
    .flatMap((family) => /^manifest-(\d+)$/.exec(family)?.[1] ?? [])
    .map(Number)
    .sort((a, b) => b - a);

/** JSON has no -0, NaN or infinities, and msgpack no -0; a resumed job needs every bit. */
const toJson = (_: string, value: unknown) =>
  Object.is(value, -0)
    ? { $number: '-0' }
    : typeof value === 'number' && !isFinite(value)
      ? { $number: `${value}` }
      : value;

const fromJson = (_: string, value: unknown) =>
  typeof value === 'object' && value !== null && '$number' in value ? Number(value.$number) : value;

export function writeManifest(store: Store, manifest: Manifest): Promise<void> {
  const key = manifestKey(manifest.sequence);
  return store.put(key, seal(key, [Buffer.from(JSON.stringify(manifest, toJson))]));
}

/** The newest that can be read, whatever has become of its values. */
export async function newestManifest(store: Store): Promise<Manifest | undefined> {
  for (const sequence of manifestSequences(await store.families())) {
    const manifest = await readManifest(store, sequence);
    if (manifest) return manifest;
  }
  return undefined;
}

/** Null if it is missing or damaged. */
export async function readManifest(store: Store, sequence: number): Promise<Manifest | null> {
  const key = manifestKey(sequence);
  const blob = await store.get(key);
  const text = blob && unseal(key, blob);
  if (!text) return null;
  const found = JSON.parse(new TextDecoder().decode(text), fromJson) as { format: number };
  if (found.format > CHECKPOINT_FORMAT) {
    throw new InputError(
      `${store.name} holds a checkpoint of format ${found.format}; it needs a later release of thalweg`,
    );
  }
  return v.parse(Manifest, found);
}
