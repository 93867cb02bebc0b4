/** A payload is plain data: objects, lists, scalars and typed arrays. */
import { isTypedArray, type TypedArray } from '../kernels/typed-arrays.js';

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** Copies lists and plain objects, and passes everything else through `change`. */
export function mapLeaves(tree: unknown, change: (leaf: unknown) => unknown): unknown {
  if (Array.isArray(tree)) return tree.map((item) => mapLeaves(item, change));
  if (!isRecord(tree)) return change(tree);
  const copy: Record<string, unknown> = {};
  for (const key in tree) copy[key] = mapLeaves(tree[key], change);
  return copy;
}

export function leavesOf<T>(tree: unknown, wanted: (leaf: unknown) => leaf is T, found: T[] = []): T[] {
  if (wanted(tree)) found.push(tree);
  else if (Array.isArray(tree)) for (const item of tree) leavesOf(item, wanted, found);
  else if (isRecord(tree)) for (const key in tree) leavesOf(tree[key], wanted, found);
  return found;
}

export const arraysOf = (payload: unknown) => leavesOf(payload, isTypedArray);

export const mapArrays = <T>(payload: T, change: (array: TypedArray) => unknown) =>
  mapLeaves(payload, (leaf) => (isTypedArray(leaf) ? change(leaf) : leaf)) as T;

export const sizeOf = (payload: unknown) =>
  arraysOf(payload).reduce((sum, array) => sum + array.byteLength, 0);
