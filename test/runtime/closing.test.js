import t from 'tap';
import { ACTOR_KINDS } from '#actors/index';
import { Bus } from '#src/runtime/bus/bus';
import { realWorld } from '#src/runtime/clock';
import { HostedJob } from '#src/runtime/host/hosted-job';
import { Memory } from '#src/runtime/host/memory';
import { Scheduler } from '#src/runtime/host/scheduler';
import { Placement } from '#src/runtime/placement';
import { writeArray } from '#src/runtime/store/arrays';

const { clock } = realWorld;

t.test('work that outlives its job leaves nothing on the host', async (t) => {
  const saved = new Map();
  const blobs = { put: async (key, bytes) => saved.set(key, bytes), get: async (key) => saved.get(key) };
  await writeArray(blobs, 'key', 0, Float64Array.of(1, 2));
  const memory = new Memory(1 << 20);
  const scheduler = new Scheduler(1, memory, clock);
  const services = { bus: new Bus('host', clock), clock, kinds: ACTOR_KINDS, memory, scheduler };
  const setup = {
    placement: Placement.empty.sharedAmong(new Map([['host', 1]])).toRuns(),
    previous: null,
    stream: 'any',
  };
  const recipes = [{ name: 1, group: 'block_vector_1x1', message: { type: 'restore', key: 'key' } }];
  const step = { job: 'job', driver: 'driver', version: 1, setup, recipes, keep: [1] };
  const job = new HostedJob({ ...services, openStream: () => blobs }, step);
  job.advance(step);
  const read = async () => job.resolver.part(1, 0).take();

  t.same([...(await read())], [1, 2]);
  t.equal(memory.heldBytes, 16);
  job.close();
  await t.rejects(read(), /left the job/);
  t.equal(memory.heldBytes, 0);
});
