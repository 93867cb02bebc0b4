/** The most is such that a frozen host is worked around within ten seconds. */
export const LATE_MS = { least: 3500, most: 7000 };
const TIMEOUT_MS = { least: 15_000, most: 120_000 };
/** Each limit is this many times the longest silence that a host has lately come back from. */
const MARGIN = { late: 1.5, timeout: 4 };
const HALF_LIFE_MS = 600_000;

/** How long a silence may last, by what the links and the machines have shown. */
export class AdaptiveTimeout {
  private longestMs = 0;

  /** A timeout that is given is not adapted. */
  constructor(private readonly givenMs?: number) {}

  /** After this, a host's work is started elsewhere. */
  get lateMs(): number {
    const adapted = Math.min(Math.max(LATE_MS.least, MARGIN.late * this.longestMs), LATE_MS.most);
    return Math.min(adapted, this.timeoutMs);
  }

  /** After this, it has lost its place. */
  get timeoutMs(): number {
    const adapted = Math.min(Math.max(TIMEOUT_MS.least, MARGIN.timeout * this.longestMs), TIMEOUT_MS.most);
    return this.givenMs ?? adapted;
  }

  learn(silenceMs: number): void {
    this.longestMs = Math.max(this.longestMs, silenceMs);
  }

  forget(elapsedMs: number): void {
    this.longestMs *= 0.5 ** (elapsedMs / HALF_LIFE_MS);
  }
}
