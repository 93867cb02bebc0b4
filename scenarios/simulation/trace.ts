import { createHash } from 'node:crypto';
import type { Clock } from '../../src/runtime/clock.js';

/** What happened in a run: a hash of all of it, and a count of each kind of trouble. */
export class Trace {
  readonly struck: Record<string, number> = {};
  private readonly hash = createHash('sha256');

  constructor(
    private readonly clock: Clock,
    private readonly print?: (line: string) => void,
  ) {}

  note(text: string): void {
    this.absorb(text);
    this.print?.(`${this.clock.nowMs().toFixed(1).padStart(9)} ms  ${text}`);
  }

  /** Like a note, for what is too frequent to print. */
  absorb(text: string, bytes?: Uint8Array): void {
    this.hash.update(`${this.clock.nowMs()} ${text}\n`);
    if (bytes) this.hash.update(bytes);
  }

  count(trouble: string): void {
    this.struck[trouble] = (this.struck[trouble] ?? 0) + 1;
  }

  digest(): string {
    return this.hash.copy().digest('hex');
  }
}
