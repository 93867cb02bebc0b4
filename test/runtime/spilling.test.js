import t from 'tap';
import { SpillFile } from '#src/runtime/host/spill';
import { ACTORS, Toy } from './toy.js';

const LENGTH = 4096;
const PART_BYTES = 8 * LENGTH;

t.test('values past the budget go to disk, come back whole, and are freed', async (t) => {
  const budgetBytes = 2 * ACTORS * PART_BYTES;
  const toy = await Toy.start({ hosts: 1, length: LENGTH, budgetBytes });
  const values = [toy.value];
  for (let n = 1; n < 10; n++) {
    await toy.advance(1, { keepOld: true });
    values.push(toy.value);
  }
  const [{ memory }] = await toy.reports();
  t.ok(memory.heldBytes <= budgetBytes + ACTORS * PART_BYTES, 'at most one step past the budget');
  t.ok(memory.spilledBytes >= values.length * ACTORS * PART_BYTES - memory.heldBytes, 'the rest is on disk');

  toy.tasks = [];
  for (const [n, value] of values.entries()) t.equal(await toy.read(value), n);
  t.equal(toy.tasksOf('next'), 0, 'nothing was computed again');

  for (const value of values) toy.job.unpersist(value);
  await toy.time.finish(toy.job.sync());
  t.match((await toy.reports())[0].memory, { heldBytes: 0, spilledBytes: 0 });
});

t.test('a budget smaller than one part still gives the right answer', async (t) => {
  const toy = await Toy.start({ length: LENGTH, budgetBytes: 1 });
  await toy.advance(5);
  await toy.checkpoint();
  toy.hosts[0].machine.crash();
  await toy.advance(5);
  t.equal(await toy.read(), 10);
  t.ok(toy.simulation.trace.struck.spilling > 0);
});

t.test('the spill file reuses freed room without touching its neighbours', async (t) => {
  const spill = new SpillFile();
  t.teardown(() => spill.close());
  const pieces = (byte) => [new Uint8Array(1000).fill(byte), new Uint8Array(24).fill(byte + 1)];
  const [freed, kept] = await Promise.all([spill.write(pieces(10)), spill.write(pieces(20))]);
  spill.free(freed);
  const reused = await spill.write(pieces(30));
  t.equal(reused.position, freed.position);
  for (const [extent, byte] of [
    [kept, 20],
    [reused, 30],
  ]) {
    const into = pieces(0);
    await spill.read(extent, into);
    t.same(into, pieces(byte));
  }
});
