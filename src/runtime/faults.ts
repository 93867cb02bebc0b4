/** The kinds of error that the runtime acts on. They keep their kind between threads and processes. */
import { InputError, JobError, messageOf } from '../errors.js';

/** The two ends disagree about the state of a job. The driver mends that by sending the whole state again. */
export class StaleError extends Error {
  override name = 'StaleError';
}

/** Something is wrong with one host's machine, and another host could do the work. */
export class HinderedError extends StaleError {}

/** A store is full, refused, out of reach, damaged or gone. */
export class StoreError extends JobError {}

/** A saved value is missing, or is not what was saved. */
export class DamagedError extends StoreError {}

/** It has been removed, or wiped. */
export class RemovedError extends StoreError {
  static of(store: string): RemovedError {
    return new RemovedError(`the store ${store} has been removed`);
  }
}

export const ifRemoved = (error: unknown) =>
  error instanceof RemovedError ? null : Promise.reject(error as Error);

/** Each stands before the one that it extends. */
const KINDS = { HinderedError, StaleError, DamagedError, RemovedError, StoreError, JobError, InputError };

export interface Failure {
  name: string;
  message: string;
}

export const failureOf = (error: unknown): Failure => ({
  name: Object.entries(KINDS).find(([, kind]) => error instanceof kind)?.[0] ?? 'Error',
  message: messageOf(error).slice(0, 2000),
});

export const errorFrom = ({ name, message }: Failure, Otherwise: new (message: string) => Error): Error =>
  new (Object.hasOwn(KINDS, name) ? KINDS[name as keyof typeof KINDS] : Otherwise)(message);
