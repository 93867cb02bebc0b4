import type { Listener } from '../events.js';
import type { Input } from './input.js';

export interface ReadingOptions {
  /** Of text that is not UTF-8, such as `windows-1250` or `shift_jis`. */
  encoding?: string;
}

/** A lasting place for what came through a pipe. */
export interface Copies {
  keep(path: string, input: Input): Promise<void>;
  /** What an earlier driver of the job read at the path, as an input of that name. */
  recall(path: string, name: string): Promise<Input | undefined>;
}

export interface Reading extends ReadingOptions {
  copies?: Copies;
  /** Whether an earlier driver has read the same data. */
  isResumed?: boolean;
}

/** Who is reading. A job is one. */
export interface Reader {
  emit: Listener;
  signal?: AbortSignal;
  reading?: Reading;
}
