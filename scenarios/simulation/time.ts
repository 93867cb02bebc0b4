import { setImmediate } from 'node:timers/promises';
import type { Cancel, Clock } from '../../src/runtime/clock.js';

interface Timer {
  atMs: number;
  order: number;
  action: (() => void) | null;
}

const isBefore = (a: Timer, b: Timer) => a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order);

/** A clock that jumps to the next timer once the code that the last one started has nothing more to do. */
export class VirtualTime implements Clock {
  private currentMs = 0;
  private made = 0;
  /** A binary heap, earliest first. */
  private readonly timers: Timer[] = [];

  nowMs(): number {
    return this.currentMs;
  }

  after(delayMs: number, action: () => void): Cancel {
    const { timers } = this;
    const timer: Timer = { atMs: this.currentMs + delayMs, order: this.made++, action };
    let at = timers.length;
    for (; at > 0 && isBefore(timer, timers[(at - 1) >> 1]); at = (at - 1) >> 1) {
      timers[at] = timers[(at - 1) >> 1];
    }
    timers[at] = timer;
    return () => (timer.action = null);
  }

  /** Lets time pass until the condition holds. False if it still does not after `limitMs`. */
  async runUntil(condition: () => boolean, limitMs: number): Promise<boolean> {
    let timeIsUp = false;
    const cancel = this.after(limitMs, () => (timeIsUp = true));
    await setImmediate();
    while (!condition() && !timeIsUp) {
      const { atMs, action } = this.takeEarliest();
      if (!action) continue;
      this.currentMs = atMs;
      action();
      await setImmediate();
    }
    cancel();
    return condition();
  }

  async runFor(durationMs: number): Promise<void> {
    await this.runUntil(() => false, durationMs);
  }

  /** Lets time pass until the work ends, and ends as it does. */
  async finish<T>(work: Promise<T>, limitMs = 600_000): Promise<T> {
    let ended = false;
    void Promise.allSettled([work]).then(() => (ended = true));
    if (await this.runUntil(() => ended, limitMs)) return work;
    throw new Error(`the work has not ended after ${limitMs / 1000} simulated seconds`);
  }

  private takeEarliest(): Timer {
    const { timers } = this;
    const [earliest] = timers;
    const last = timers.pop() as Timer;
    let at = 0;
    for (let child = 1; child < timers.length; at = child, child = 2 * at + 1) {
      if (child + 1 < timers.length && isBefore(timers[child + 1], timers[child])) child++;
      if (isBefore(last, timers[child])) break;
      timers[at] = timers[child];
    }
    if (timers.length > 0) timers[at] = last;
    return earliest;
  }
}
