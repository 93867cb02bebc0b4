import t from 'tap';
import { GROUP, Toy } from './toy.js';

/** Repeats the work for ten simulated seconds, and returns how often it was done. */
async function keepBusy(toy, work = () => toy.read()) {
  let rounds = 0;
  for (const endMs = toy.time.nowMs() + 10_000; toy.time.nowMs() < endMs; rounds++) await work();
  return rounds;
}

t.test('a host that is ten times slower is benched, and the job speeds up', async (t) => {
  const toy = await Toy.start({ hosts: 3 });
  const slow = toy.hosts[1];
  slow.pool.slowness = 10;
  const startedMs = toy.time.nowMs();
  await toy.read();
  const roundsIfKept = 10_000 / (toy.time.nowMs() - startedMs);
  t.ok((await keepBusy(toy)) > 2 * roundsIfKept);
  t.same(toy.reported('straggler'), [slow.bus.id]);
  t.notOk(toy.job.team.placement.hosts.has(slow.bus.id));

  slow.pool.slowness = 1;
  await toy.time.runFor(120_000);
  await toy.read();
  t.ok(toy.job.team.placement.hosts.has(slow.bus.id), 'it gets another chance');
});

t.test('a host that merely has more work is not', async (t) => {
  const toy = await Toy.start({ hosts: 3 });
  const askFirst = () => toy.job.ask(GROUP, 0, { type: 'mean', of: toy.value });
  await keepBusy(toy, async () => {
    await toy.time.finish(Promise.all(Array.from({ length: 20 }, askFirst)));
    await toy.read();
  });
  const [busiest, ...others] = (await toy.reports()).map(({ load }) => load.busyMs).sort((a, b) => b - a);
  t.ok(busiest > 5 * Math.max(...others), 'the others did wait for it');
  t.same(toy.reported('straggler'), []);
});

t.test('a slow host that is the only one left is used again', async (t) => {
  const toy = await Toy.start();
  const [quick, slow] = toy.hosts;
  slow.pool.slowness = 10;
  await toy.advance(2);
  await keepBusy(toy);
  t.same(toy.reported('straggler'), [slow.bus.id]);
  quick.machine.crash();
  t.equal(await toy.read(), 2);
  t.same(toy.reported('waiting'), []);
});
