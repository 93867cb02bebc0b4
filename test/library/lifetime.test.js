import t from 'tap';
import { checkGradient, lbfgs, minimize, owlqn, status, sumOverRows, tron } from '#src/index';
import { altered, bowl, logBarrier, open, solved } from './support.js';

const cluster = await open(t);
const space = cluster.vector(3000, { blocks: 3 });
const start = space.random().plus(5);
const quadratic = bowl(1, space.random({ seed: 1 }).plus(0.05));

/** After a round trip, which follows whatever was under way. */
async function heldBytes() {
  for (let trip = 0; trip < 3; trip++) await space.zeros().norm();
  return (await status(cluster)).workers[0].memory.heldBytes;
}

t.test('breaking out keeps the last x and nothing else', async (t) => {
  let last;
  for await (last of minimize(quadratic, start)) if (last.iteration === 5) break;
  const held = await heldBytes();
  t.ok(held >= 8 * 3000 && held < 16 * 3000, 'one vector is held', { held });
  t.equal((await quadratic.evaluate(last.x)).value, last.objective);
  last.x.unpersist();
  t.equal(await heldBytes(), 0);
});

t.test('an abort in mid-iteration leaves nothing behind', async (t) => {
  const stop = new AbortController();
  let calls = 0;
  const aborting = altered(quadratic, () => void (++calls === 4 && stop.abort()));
  t.has(await solved(aborting, start, lbfgs(), { signal: stop.signal }), { reason: 'interrupted' });
  t.equal(await heldBytes(), 0);
});

t.test('runs and checks at once give what they give alone, and leave nothing behind', async (t) => {
  const works = [
    () => solved(quadratic, start, lbfgs(), { checkpointEvery: 3 }),
    () => solved(logBarrier, start, tron()),
    () => solved(sumOverRows('ladder', { spacing: 1 }), start, owlqn(), { l1: 9 }),
    () => checkGradient(logBarrier, start),
  ];
  const alone = [];
  for (const work of works) alone.push(await work());
  t.strictSame(await Promise.all(works.map((work) => work())), alone);
  t.equal(await heldBytes(), 0);
});

t.test("what the caller persists outlasts its own run's checkpoints, and another run", async (t) => {
  const other = solved(quadratic, start);
  const kept = [];
  for await (const { x, objective } of minimize(quadratic, start, lbfgs(), {
    maxIterations: 6,
    checkpointEvery: 1,
  }))
    kept.push({ x: x.persist(), objective });
  await other;
  t.ok((await heldBytes()) >= 7 * 8 * 3000);
  for (const { x, objective } of kept) t.equal((await quadratic.evaluate(x)).value, objective);
  for (const { x } of kept) x.unpersist();
  t.equal(await heldBytes(), 0);
});

t.test("a result that is the start does not share the start's fate", async (t) => {
  const mine = start.persist();
  await solved(quadratic, mine, lbfgs(), { maxIterations: 0 });
  t.ok((await heldBytes()) > 0, 'the start is still persisted');
});
