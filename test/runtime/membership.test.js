import t from 'tap';
import { ACTORS, Toy } from './toy.js';

t.test('a host that leaves hands its values over, and nothing is computed again', async (t) => {
  const toy = await Toy.start();
  const [leaver] = toy.hosts;
  await toy.advance(5);
  toy.tasks = [];
  await toy.time.finish(leaver.host.leave(600_000), 1000);
  leaver.machine.crash();
  t.equal(await toy.read(), 5);
  t.equal(toy.tasksOf('next'), 0);
  t.same([toy.reported('worker-left'), toy.reported('worker-lost')], [[leaver.bus.id], []]);
});

t.test('a host that joins takes its share of the actors', async (t) => {
  const toy = await Toy.start({ hosts: 1 });
  toy.addHost();
  await toy.advance(3);
  t.equal(await toy.read(), 3);
  t.same(
    (await toy.reports()).map(({ jobs }) => jobs[0].actors),
    [ACTORS / 2, ACTORS / 2],
  );
});

t.test('a host that dies during a handover is not asked for the copies that were still queued', async (t) => {
  const toy = await Toy.start({ hosts: 1 });
  await toy.advance(2);
  toy.hosts[0].machine.crash();
  toy.addHost();
  await toy.reports();
  t.equal(await toy.read(), 2);
  t.same(toy.reported('worker-late'), [toy.hosts[0].bus.id]);
});

t.test('with no host left, the job says so and waits', async (t) => {
  const toy = await Toy.start();
  await toy.advance(2);
  for (const { machine } of toy.hosts) machine.crash();
  toy.time.after(300_000, () => toy.addHost());
  t.equal(await toy.read(), 2);
  t.equal(toy.reported('waiting').length, 1);
});

t.test('a host that was given up for dead is fenced off until the driver takes it back', async (t) => {
  const toy = await Toy.start();
  const { job, node, time, simulation } = toy;
  const [survivor, ghost] = toy.hosts;
  const { signal, steps } = job;
  const ask = ({ bus }, role, request) =>
    time.finish(ghost.bus.request(bus.id, role, { job: job.id, ...request }, { signal }));
  const read = {
    type: 'read',
    version: steps.version,
    host: ghost.bus.id,
    value: toy.value.name,
    indices: [0],
  };
  t.same(await ask(survivor, 'host', read), [new Float64Array(4)], 'a member may read');

  simulation.network.barriers.add((from, _, subject) => from === ghost.bus.id && subject.endsWith('notice'));
  await time.runFor(17_000);
  await toy.advance(2);
  t.same(toy.reported('worker-lost'), [ghost.bus.id]);
  await t.rejects(ask(survivor, 'host', read), { name: 'StaleError', message: /is not in the job/ });
  const put = { type: 'put', key: 'late_0_0', bytes: new Uint8Array(8) };
  await t.rejects(ask(node, 'driver', put), { name: 'StaleError' });
  t.equal(simulation.store.blobs.size, 0);

  simulation.network.barriers.clear();
  await toy.reports();
  await toy.advance(2);
  t.ok(job.team.placement.hosts.has(ghost.bus.id));
  t.equal(await toy.read(), 4);
});

t.test('a driver that was frozen buries no host, and rebuilds what they dropped meanwhile', async (t) => {
  const toy = await Toy.start();
  await toy.advance(2);
  toy.node.machine.freeze();
  await toy.time.runFor(60_000);
  toy.node.machine.thaw();
  toy.tasks = [];
  t.equal(await toy.read(), 2);
  t.equal(toy.tasksOf('next'), 2 * ACTORS);
  t.same(toy.reported('worker-lost'), []);
});

t.test('a heartbeat may report an objective that is not a number', async (t) => {
  const toy = await Toy.start();
  toy.job.emit({ event: 'iteration', iteration: 1, objective: NaN, gap: NaN });
  t.equal((await toy.reports()).length, 2);
  await toy.advance(2);
  t.equal(await toy.read(), 2);
});
