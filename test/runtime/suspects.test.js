import t from 'tap';
import { ACTORS, Toy } from './toy.js';

const freeze = (hosts) => hosts.forEach(({ machine }) => machine.freeze());
const thaw = (hosts) => hosts.forEach(({ machine }) => machine.thaw());

/** The simulated milliseconds until the job has done without the host. */
async function timeToWorkAround(toy, host) {
  const startedMs = toy.time.nowMs();
  freeze([host]);
  await toy.read();
  return toy.time.nowMs() - startedMs;
}

t.test('a host that was worked around gets its own actors back, and computes nothing again', async (t) => {
  const toy = await Toy.start({ hosts: 3 });
  const { team } = toy.job;
  await toy.advance(4);
  const [before, [late]] = [team.placement.toRuns(), toy.hosts];
  t.ok((await timeToWorkAround(toy, late)) < 5000);
  t.notOk(team.placement.hosts.has(late.bus.id));
  const [held] = await toy.reports().then((all) => all.map(({ memory }) => memory.heldBytes));
  t.ok(held > 0);

  thaw([late]);
  await toy.reports();
  toy.tasks = [];
  t.equal(await toy.read(), 4);
  t.strictSame(team.placement.toRuns(), before);
  t.equal(toy.tasksOf('next'), 0);
  t.strictSame([toy.reported('worker-back'), team.losses], [[late.bus.id], 0]);
});

for (const ms of [6000, 60_000, 300_000]) {
  t.test(`nobody is blamed when all fall silent for ${ms / 1000} s`, async (t) => {
    const toy = await Toy.start({ hosts: 3 });
    await toy.advance(2);
    toy.tasks = [];
    freeze(toy.hosts);
    toy.hosts.forEach((host, i) => toy.time.after(ms + 200 * i, () => thaw([host])));
    await toy.time.runFor(ms);
    await toy.advance(1);
    t.strictSame([toy.reported('worker-late'), toy.reported('worker-lost')], [[], []]);
    t.equal(toy.tasksOf('next'), ACTORS);
    t.equal(toy.reported('waiting').length, 1);
  });
}

t.test('patience grows with the silences seen, but a frozen host is worked around within 10 s', async (t) => {
  const toy = await Toy.start({ hosts: 3 });
  for (const ms of [3000, 3800, 5000, 6000]) {
    toy.time.after(ms, () => thaw(toy.hosts));
    await timeToWorkAround(toy, toy.hosts[0]);
    await toy.reports();
  }
  t.strictSame(toy.reported('worker-late'), [], 'each silence prepared it for the next');
  freeze(toy.hosts);
  await toy.time.runFor(10_000);
  thaw(toy.hosts);
  await toy.reports();
  t.ok((await timeToWorkAround(toy, toy.hosts[1])) < 10_000);

  await toy.time.runFor(1_500_000);
  t.strictSame(toy.reported('worker-lost'), [toy.hosts[1].bus.id]);
  t.ok((await timeToWorkAround(toy, toy.hosts[2])) < 5000, 'in calm times it shrinks again');
});

t.test('hosts that are given up and come back use up no budget', async (t) => {
  const toy = await Toy.start({ hosts: 2 });
  await toy.advance(1);
  const { team } = toy.job;
  for (const { pool } of toy.hosts) pool.slowness = 1e7;
  team.speculates = false;
  const reading = toy.job.fold(toy.value.recipe.group, { type: 'mean', of: toy.value });
  for (let nap = 0; nap < 12; nap++) {
    const host = toy.hosts[nap % 2];
    freeze([host]);
    await toy.time.runUntil(() => team.losses > nap, 200_000);
    thaw([host]);
    await toy.reports();
  }
  t.equal(team.losses, 12);
  for (const { machine } of toy.hosts) machine.crash();
  toy.addHost();
  t.equal((await toy.time.finish(reading))[0], 1);
});
