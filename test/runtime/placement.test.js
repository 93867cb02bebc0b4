import fc from 'fast-check';
import t from 'tap';
import { sharesOf } from '#src/runtime/driver/shares';
import { Placement } from '#src/runtime/placement';

const SLOTS = 4096;
const GROUP = `toy_slots_${SLOTS}x1`;
const owners = (placement) => Array.from({ length: SLOTS }, (_, index) => placement.hostOf(GROUP, index));
const equally = (hosts) => new Map(hosts.map((host) => [host, 1]));
const among = (...hosts) => Placement.empty.sharedAmong(equally(hosts));

function moves(before, after) {
  const old = owners(before);
  return owners(after).flatMap((to, index) => (to === old[index] ? [] : { from: old[index], to }));
}

t.test('after any comings and goings, shares are equal and survive the wire', async (t) => {
  const teams = fc.array(fc.shuffledSubarray([...'abcdefg'], { minLength: 1 }), { maxLength: 5 });
  const holds = (history) => {
    let placement = Placement.empty;
    return history.every((hosts) => {
      placement = placement.sharedAmong(equally(hosts));
      const isFair = (host) => Math.abs(placement.actorsOn(host, GROUP).length - SLOTS / hosts.length) < 1;
      return hosts.every(isFair) && moves(placement, Placement.fromRuns(placement.toRuns())).length === 0;
    });
  };
  t.doesNotThrow(() => fc.assert(fc.property(teams, holds), { seed: 1, numRuns: 30 }));
});

t.test('only the actors of a host that goes are moved', async (t) => {
  const before = among('a', 'b', 'c', 'd');
  const moved = moves(before, before.sharedAmong(equally(['a', 'c', 'd'])));
  t.same(new Set(moved.map(({ from }) => from)), new Set(['b']));
});

t.test('actors move only to a host that comes', async (t) => {
  const before = among('a', 'b', 'c');
  const moved = moves(before, before.sharedAmong(equally(['a', 'b', 'c', 'd'])));
  t.same(new Set(moved.map(({ to }) => to)), new Set(['d']));
});

t.test('a block lies beside the cells of its column', async (t) => {
  const placement = among('a', 'b', 'c', 'd');
  for (let column = 0; column < 4; column++) {
    const cells = [0, 1, 2].map((row) => placement.hostOf('cell_data_3x4c', 4 * row + column));
    t.same(cells, new Array(3).fill(placement.hostOf('block_weights_4x1', column)));
  }
});

t.test('runs that do not cover the slots are refused', async (t) => {
  t.throws(() => Placement.fromRuns([['a', SLOTS - 1]]), /holes/);
});

t.test("shares follow threads, until a host's memory would be full", async (t) => {
  const hosts = [
    { from: 'a', threads: 6, memory: { budgetBytes: 100 } },
    { from: 'b', threads: 1, memory: { budgetBytes: 300 } },
    { from: 'c', threads: 1, memory: { budgetBytes: 400 } },
  ];
  const slotsFor = (bytes) => {
    const placement = Placement.empty.sharedAmong(sharesOf(hosts, bytes));
    return hosts.map(({ from }) => Math.round((8 * placement.actorsOn(from, GROUP).length) / SLOTS));
  };
  t.same(slotsFor(0), [6, 1, 1]);
  t.same(slotsFor(100), [6, 1, 1]);
  t.same(slotsFor(400), [2, 3, 3]);
  t.same(slotsFor(1e6), [1, 3, 4], 'what fits nowhere follows memory');
});
