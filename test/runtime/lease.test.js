import t from 'tap';
import { Simulation } from '#scenarios/simulation/simulation';
import { sleep } from '#src/runtime/clock';
import { Lease } from '#src/runtime/store/lease';

/** A store, the driver that holds its lease, and a way for others to try for it. */
async function leased() {
  const simulation = new Simulation(1);
  const { time } = simulation;
  const take = async () => {
    const { machine } = simulation.addNode('driver');
    const store = simulation.store.through(() => sleep(machine, 1));
    const losses = [];
    const lease = await Lease.take(store, machine, machine.id, (error) => losses.push(error.message));
    return { machine, store, lease, losses };
  };
  return { time, take, first: await time.finish(take()) };
}

t.test('a driver that is alive keeps its lease', async (t) => {
  const { time, take, first } = await leased();
  await time.runFor(60_000);
  await t.rejects(time.finish(take()), {
    name: 'InputError',
    message: /another driver .* is running the job/,
  });
  t.equal(await time.finish(first.lease.release()), true);
});

t.test('a released lease is free at once', async (t) => {
  const { time, take, first } = await leased();
  await time.finish(first.lease.release());
  await t.resolves(time.finish(take(), 10));
});

t.test("of two drivers that want a dead one's lease, one gets it once it has lapsed", async (t) => {
  const { time, take, first } = await leased();
  first.machine.crash();
  const outcomes = await time.finish(Promise.allSettled([take(), take()]));
  t.same(outcomes.map(({ status }) => status).sort(), ['fulfilled', 'rejected']);
  t.ok(time.nowMs() >= 5000);
});

t.test('a driver that wakes to find its lease taken is told, and cannot free it', async (t) => {
  const { time, take, first } = await leased();
  first.machine.freeze();
  const second = await time.finish(take());
  first.machine.thaw();
  await time.runFor(2000);
  t.same(first.losses, ['another driver has taken over the job in simulated']);
  await t.rejects(time.finish(first.lease.confirm()), /taken over/);
  t.equal(await time.finish(first.lease.release()), false);
  t.equal(await time.finish(second.lease.release()), true);
});

t.test('a renewal that landed but was not acknowledged does not cost the lease', async (t) => {
  const { time, first } = await leased();
  const { swapLease } = first.store;
  first.store.swapLease = async (...args) => {
    first.store.swapLease = swapLease;
    await swapLease(...args);
    throw new Error('timed out');
  };
  await t.rejects(time.finish(first.lease.confirm()), /timed out/);
  await time.finish(first.lease.confirm());
  t.same(first.losses, []);
});
