import type { Cancel, Clock } from '../../src/runtime/clock.js';

/** The clock of one simulated process. Timers, messages, tasks and disks all wake it through here. */
export class Machine implements Clock {
  state: 'running' | 'frozen' | 'dead' = 'running';
  private overdue: (() => void)[] = [];

  constructor(
    readonly id: string,
    private readonly time: Clock,
  ) {}

  nowMs(): number {
    return this.time.nowMs();
  }

  after(delayMs: number, action: () => void): Cancel {
    let cancelled = false;
    const wake = () => {
      if (this.state === 'frozen') this.overdue.push(wake);
      else if (this.state === 'running' && !cancelled) action();
    };
    const cancel = this.time.after(delayMs, wake);
    return () => {
      cancelled = true;
      cancel();
    };
  }

  freeze(): void {
    if (this.state === 'running') this.state = 'frozen';
  }

  thaw(): void {
    if (this.state !== 'frozen') return;
    this.state = 'running';
    for (const wake of this.overdue.splice(0)) this.time.after(0, wake);
  }

  crash(): void {
    this.state = 'dead';
    this.overdue = [];
  }
}
