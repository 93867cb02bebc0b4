import t from 'tap';
import { ACTORS, Toy } from './toy.js';

t.test('with no checkpoint, a lost value is rebuilt from its beginning', async (t) => {
  const toy = await Toy.start({ hosts: 1 });
  await toy.advance(20);
  toy.hosts[0].machine.crash();
  toy.addHost();
  toy.tasks = [];
  t.equal(await toy.read(), 20);
  t.same([toy.tasksOf('zeros'), toy.tasksOf('next')], [ACTORS, 20 * ACTORS]);
});

t.test('a replay goes back to the last checkpoint, and makes only what was lost', async (t) => {
  const toy = await Toy.start();
  await toy.advance(20);
  await toy.checkpoint();
  await toy.advance(3);
  toy.hosts[0].machine.crash();
  toy.tasks = [];
  t.equal(await toy.read(), 23);
  t.same([toy.tasksOf('zeros'), toy.tasksOf('next')], [0, (3 * ACTORS) / 2]);
});

t.test('lineage, memory and the store stay bounded over 3000 iterations', async (t) => {
  const [spacing, length] = [50, 4];
  const toy = await Toy.start({ length });
  const peak = { recipes: 0, heldBytes: 0, blobs: 0 };
  for (let iteration = 0; iteration < 3000; iteration += spacing) {
    await toy.advance(spacing);
    peak.recipes = Math.max(peak.recipes, toy.job.lineage.size);
    for (const { memory } of await toy.reports()) peak.heldBytes = Math.max(peak.heldBytes, memory.heldBytes);
    await toy.checkpoint();
    peak.blobs = Math.max(peak.blobs, toy.simulation.store.blobs.size);
  }
  t.equal(await toy.read(), 3000);
  t.equal(peak.recipes, spacing + 1);
  t.ok(peak.heldBytes > 0 && peak.heldBytes <= 2 * ACTORS * length * 8, `${peak.heldBytes} bytes on a host`);
  t.equal(peak.blobs, 2 * (ACTORS + 1), 'two checkpoints, each a manifest and the parts of one value');
});
