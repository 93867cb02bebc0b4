import { setImmediate } from 'node:timers/promises';
import t from 'tap';
import { realWorld } from '#src/runtime/clock';
import { Memory } from '#src/runtime/host/memory';
import { Scheduler } from '#src/runtime/host/scheduler';

const THREADS = 2;

async function mostAtOnce(state) {
  const scheduler = new Scheduler(THREADS, Object.assign(new Memory(1000), state), realWorld.clock);
  let [running, most] = [0, 0];
  const work = async () => {
    most = Math.max(most, ++running);
    await setImmediate();
    running--;
  };
  await Promise.all(Array.from({ length: 20 }, () => scheduler.admit(1e9, work)));
  return most;
}

t.test('work is admitted ahead of the threads only while there is memory for its inputs', async (t) => {
  t.equal(await mostAtOnce({ heldBytes: 100 }), 3 * THREADS);
  t.equal(await mostAtOnce({ heldBytes: 900 }), THREADS + 1);
  t.equal(await mostAtOnce({ spilledBytes: 1 }), THREADS + 1);
});
