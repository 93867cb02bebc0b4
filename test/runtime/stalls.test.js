import t from 'tap';
import { Stalls } from '#src/runtime/host/stalls';

/** The stalled time after one tick that comes when these times have passed. */
function stalledAfter(passed) {
  let now = { wallMs: 0, cpuMs: 0, busyMs: 0 };
  let tick;
  const clock = { nowMs: () => now.wallMs, after: (_, action) => ((tick = action), () => undefined) };
  const stalls = new Stalls(
    clock,
    () => now.cpuMs,
    () => now.busyMs,
  );
  now = { ...now, ...passed };
  tick();
  return stalls.totalMs;
}

t.equal(stalledAfter({ wallMs: 100, cpuMs: 5 }), 80, 'a process that was stopped has stalled');
t.equal(stalledAfter({ wallMs: 25 }), 0, 'a timer may be a little late');
t.equal(stalledAfter({ wallMs: 100, cpuMs: 98 }), 0, 'work that holds up the timer is no stall');
t.equal(stalledAfter({ wallMs: 100, busyMs: 100 }), 0, 'busy time is not counted twice');
