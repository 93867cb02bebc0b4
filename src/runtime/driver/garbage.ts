/**
 * Every byte that passes through the driver leaves a few copies behind: the socket's, the client's and our own. V8 lets
 * tens of megabytes of those gather, so they are collected here as they are made.
 */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const COLLECT_EVERY_BYTES = 1 << 20;

type Collect = (options: { type: 'minor' }) => unknown;

let collect: Collect | undefined;
let passedBytes = 0;

function collector(): Collect {
  if (globalThis.gc) return globalThis.gc;
  setFlagsFromString('--expose-gc');
  const found = runInNewContext('globalThis.gc') as Collect | undefined;
  setFlagsFromString('--no-expose-gc');
  return found ?? (() => undefined);
}

export function notePassing(bytes: number): void {
  if ((passedBytes += bytes) < COLLECT_EVERY_BYTES) return;
  passedBytes = 0;
  (collect ??= collector())({ type: 'minor' });
}
