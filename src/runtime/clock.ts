import { randomBytes } from 'node:crypto';

export type Cancel = () => void;

export interface Clock {
  nowMs(): number;
  /** A background timer does not keep the process alive. */
  after(delayMs: number, action: () => void, background?: boolean): Cancel;
}

/** Time and randomness. The runtime takes both from here, so a simulation can replace them. */
export interface World {
  clock: Clock;
  /** A new name that is safe in a subject and in a file name. */
  newId(): string;
}

export const realWorld: World = {
  clock: {
    nowMs: () => performance.now(),
    after(delayMs, action, background = false) {
      const timer = setTimeout(action, delayMs);
      if (background) timer.unref();
      return () => clearTimeout(timer);
    },
  },
  newId: () => randomBytes(6).toString('hex'),
};

export const sleep = (clock: Clock, delayMs: number, background?: boolean) =>
  new Promise<void>((wake) => clock.after(delayMs, wake, background));

/** Repeats in the background. A process that was frozen gets one late tick, not a burst. */
export function every(clock: Clock, periodMs: number, action: () => void): Cancel {
  let cancel: Cancel;
  const tick = () => {
    cancel = clock.after(periodMs, tick, true);
    action();
  };
  cancel = clock.after(periodMs, tick, true);
  return () => cancel();
}
