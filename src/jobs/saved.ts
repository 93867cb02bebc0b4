import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { nameOfGenerated, type GeneratedData } from '../data/generated.js';
import { nameOf } from '../data/sources.js';
import type { ReadingOptions } from '../formats/reader.js';
import { isUrl, shownUrl } from '../formats/remote/address.js';

/** The content of a manifest. */
export interface Saved<Task = unknown> extends ReadingOptions {
  kind: string;
  task: Task;
  /** If it was given one. */
  name?: string;
  /** A hash of what was asked for, before any default was filled in. */
  request?: string;
  /** Whether the job made the store, and so removes it when it is done. */
  ownStore: boolean;
  checkpointEvery?: number;
  /** A finished job's store may be used for another. */
  finished: boolean;
  progress: { fingerprint: string; kernels: string; snapshot: unknown; search?: unknown } | null;
}

export type Description<Task = unknown> = Pick<Saved<Task>, 'kind' | 'task' | 'encoding' | 'name'>;

/** What every kind of task has, even one from a later release. */
interface AnyTask {
  paths?: (string | GeneratedData | null)[];
  path?: unknown;
}

const LONGEST_NAME = 100;

export const commandOf = ({ kind, task }: Description) =>
  kind === 'transport' ? kind : (task as AnyTask).path ? 'tune' : 'train';

/** By default its command and its data. */
export function nameOfJob(description: Description): string {
  const sources = ((description.task as AnyTask).paths ?? []).flatMap((path) =>
    path === null ? [] : typeof path === 'string' ? basename(nameOf(path)) : nameOfGenerated(path),
  );
  return (description.name ?? [commandOf(description), ...sources].join(' ')).slice(0, LONGEST_NAME);
}

/** A URL may be signed anew for each run. The data's fingerprint tells whether it is the same. */
const canonical = (_: string, value: unknown) =>
  typeof value === 'string' && isUrl(value)
    ? shownUrl(value)
    : value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;

/** Where the model goes is no part of it. */
export function requestOf({ kind, task, encoding }: Description): string {
  const text = JSON.stringify([kind, { ...(task as object), output: undefined }, encoding], canonical);
  return createHash('sha256').update(text).digest('hex');
}

/** Older checkpoints have no hash of the request, so for them it is enough that the data is the same. */
export function isSameJob(saved: Saved, asked: Description): boolean {
  if (saved.request !== undefined) return saved.request === requestOf(asked);
  const outline = (each: Description) => JSON.stringify([commandOf(each), (each.task as AnyTask).paths]);
  return outline(saved) === outline(asked);
}

/** False if any input was in memory, where it may have been an iterator. A null in a task stands for that. */
export const isReadableAgain = ({ task }: Description) =>
  !Object.values({ ...(task as object), output: undefined })
    .flat()
    .includes(null as never);
