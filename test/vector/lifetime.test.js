import t from 'tap';
import { status } from '#src/index';
import { listOf, open } from './open.js';

const cluster = await open(t);
const heldBytes = async () => (await status(cluster)).workers[0].memory.heldBytes;

t.test('persist holds memory on the host, and unpersist frees it', async (t) => {
  const length = 1 << 19;
  const vector = cluster.vector(length).constant(1).map('increment').plus(1).persist();
  t.equal(await vector.aggregate('sum'), 3 * length);
  const held = await heldBytes();
  t.ok(held >= 8 * length, 'the vector is held', { held });
  vector.unpersist();
  t.equal(await heldBytes(), 0, 'nothing is left, not even its inputs');
  t.equal(await vector.aggregate('sum'), 3 * length, 'it is computed again from its lineage');
});

const space = cluster.vector(5, { blocks: 2 });

t.test('a persisted vector is computed once', async (t) => {
  const vector = space.zeros().map('noise').persist();
  const first = await listOf(vector);
  await space.random().norm();
  t.same(await listOf(vector), first);
});

t.test('cutLineage keeps the contents and forgets the past', async (t) => {
  const cut = await space.from([1, 2, 3, 4, 5]).map('increment').times(2).cutLineage();
  t.same(await listOf(cut.plus(1)), [5, 7, 9, 11, 13]);
  t.same(cut.named.inputs, []);
  t.same(await listOf(await cut.cutLineage()), [4, 6, 8, 10, 12], 'twice is harmless');
});

t.test('arrays that go in or come out are not the vector itself', async (t) => {
  for (const length of [5, 1 << 18]) {
    const given = new Float64Array(length).fill(2);
    const vector = cluster.vector(length).from(given).persist();
    given.fill(0);
    for await (const run of vector.runs()) run.fill(-1);
    t.equal(await vector.aggregate('sum'), 2 * length);
  }
});

t.test('runs stay valid after the vector has gone', async (t) => {
  const large = cluster.vector(1 << 18, { blocks: 2 });
  const runs = [];
  for await (const run of large.constant(7).runs()) runs.push(run);
  for (const other of [1, 2, 3]) await large.constant(other).toArray();
  t.same(
    runs.map((run) => run.every((x) => x === 7)),
    [true, true],
  );
});

t.test('a closed cluster says so', async (t) => {
  const other = await open(t);
  const vector = other.vector(2).zeros();
  await other.close();
  await t.rejects(vector.norm(), { name: 'JobError', message: /closed/ });
  t.throws(() => other.vector(2), /closed/);
});
