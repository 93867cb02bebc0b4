/** Where work runs when a host is lost. In the toy's ring, part i of a value is made from part i + 1 of the one before. */
import t from 'tap';
import { ACTORS, Toy } from './toy.js';

const ADVANCES = 3;
const INDICES = Array.from({ length: ACTORS }, (_, index) => index);

/** The number of each actor's host, seen from where a read runs. */
async function ownersIn(toy) {
  toy.tasks = [];
  await toy.read();
  const taskOf = (index) => toy.tasks.find((task) => task.type === 'mean' && task.index === index);
  return INDICES.map((index) => toy.hosts.indexOf(taskOf(index).host));
}

const described = ({ step, index, host }) => `part ${index} of step ${step} on host ${host}`;

/** Loses one of four hosts some steps after a checkpoint, and says what was computed to recover. */
async function replayAfterLosing(t, victim, { keepOld }) {
  const toy = await Toy.start({ hosts: 4 });
  await toy.advance(5);
  await toy.checkpoint();
  const inputs = [];
  for (let step = 1; step <= ADVANCES; step++) {
    inputs.push(toy.value.name);
    await toy.advance(1, { keepOld });
  }
  const before = await ownersIn(toy);
  const lost = INDICES.filter((index) => before[index] === victim);
  t.equal(lost.length, ACTORS / 4);

  toy.hosts[victim].machine.crash();
  toy.tasks = [];
  t.equal(await toy.read(), 5 + ADVANCES);
  t.equal(toy.tasksOf('zeros'), 0, 'nothing from before the checkpoint is made again');
  const replayed = toy.tasks
    .filter(({ type }) => type === 'next')
    .map(({ of, index, host }) => ({ step: inputs.indexOf(of) + 1, index, host: toy.hosts.indexOf(host) }));

  const after = await ownersIn(toy);
  const moved = INDICES.filter((index) => after[index] !== before[index]);
  t.strictSame(moved, lost, "only the lost host's actors move");
  t.equal(toy.tasksOf('next'), 0, 'a later read replays nothing');
  return { replayed, lost, owners: after };
}

const STEPS = Array.from({ length: ADVANCES }, (_, i) => i + 1);
const sameWork = (t, found, wanted, message) =>
  t.strictSame(found.map(described).sort(), wanted.map(described).sort(), message);

for (const victim of [0, 1, 2, 3]) {
  t.test(`without host ${victim}, survivors redo their own parts of values that were not kept`, async (t) => {
    const { replayed, lost, owners } = await replayAfterLosing(t, victim, { keepOld: false });
    const ancestors = STEPS.flatMap((step) =>
      lost
        .map((last) => (last + ADVANCES - step) % ACTORS)
        .map((index) => ({ step, index, host: owners[index] })),
    );
    sameWork(t, replayed, ancestors, "each ancestor of a lost part is made once, on its actor's host");
    t.ok(
      replayed.some(({ index }) => !lost.includes(index)),
      'some of them belong to actors that never moved',
    );
  });

  t.test(`without host ${victim}, only its parts of kept values are made again`, async (t) => {
    const { replayed, lost, owners } = await replayAfterLosing(t, victim, { keepOld: true });
    const parts = STEPS.flatMap((step) => lost.map((index) => ({ step, index, host: owners[index] })));
    sameWork(t, replayed, parts, 'each once, on the host that took over its actor');
  });
}
