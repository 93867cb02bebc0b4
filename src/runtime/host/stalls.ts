import { every, type Cancel, type Clock } from '../clock.js';

const TICK_MS = 20;
/** A timer that is less late than this has met only the usual delays of a busy machine. */
const LEAST_STALL_MS = 10;

/**
 * Adds up the time for which the process was not allowed to run, as under a CPU quota. Such a host may do each
 * short task at full speed, while the others wait for it to read its messages.
 */
export class Stalls {
  /** Without the time that is counted as busy already. */
  totalMs = 0;
  readonly stop: Cancel;

  constructor(clock: Clock, cpuMs: () => number, busyMs: () => number) {
    const read = () => ({ wallMs: clock.nowMs(), cpuMs: cpuMs(), busyMs: busyMs() });
    let last = read();
    this.stop = every(clock, TICK_MS, () => {
      const now = read();
      const explainedMs = Math.max(TICK_MS, now.cpuMs - last.cpuMs, now.busyMs - last.busyMs);
      const stalledMs = now.wallMs - last.wallMs - explainedMs;
      if (stalledMs >= LEAST_STALL_MS) this.totalMs += stalledMs;
      last = now;
    });
  }
}
