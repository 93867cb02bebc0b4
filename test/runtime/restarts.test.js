import t from 'tap';
import { GROUP, Toy } from './toy.js';

/** Crashes actor 0 on its next tasks, and returns a count of the crashes. */
function crashFirstActor(toy, times) {
  const crashes = { count: 0 };
  toy.hosts[0].pool.beforeTask = ({ address }) => {
    if (address.index !== 0 || crashes.count >= times) return;
    crashes.count++;
    throw new RangeError('index out of bounds');
  };
  return crashes;
}

t.test('an actor that crashes is restarted, and rebuilds its state', async (t) => {
  const toy = await Toy.start({ hosts: 1 });
  await toy.advance(3);
  crashFirstActor(toy, 3);
  t.same([await toy.read(), await toy.read()], [3, 3]);
  t.equal(toy.reported('actor-restarted').length, 3);
});

t.test('crashes that are far apart do not add up', async (t) => {
  const toy = await Toy.start({ hosts: 1 });
  for (let n = 0; n < 3; n++) {
    crashFirstActor(toy, 2);
    await toy.advance();
    await toy.time.runFor(61_000);
  }
  t.equal(await toy.read(), 3);
  t.equal(toy.reported('actor-restarted').length, 6);
});

t.test('an actor that always crashes ends the job with its cause', async (t) => {
  const toy = await Toy.start({ hosts: 1 });
  const crashes = crashFirstActor(toy, Infinity);
  await t.rejects(toy.read(), {
    name: 'JobError',
    message: `actor ${GROUP}.0 keeps crashing on mean: index out of bounds`,
  });
  t.equal(crashes.count, 4);
});

t.test('work that always kills its host ends the job with its cause', async (t) => {
  const toy = await Toy.start();
  const doom = ({ machine, pool }) => {
    pool.beforeTask = ({ address }) => {
      if (address.index !== 0) return;
      machine.crash();
      toy.node.driver.membership.markDead(machine.id, 'out of memory');
      doom(toy.addHost());
    };
  };
  toy.hosts.forEach(doom);
  await t.rejects(toy.read(), { message: '8 workers have died on the same piece of work: out of memory' });
});
