import fc from 'fast-check';
import t from 'tap';
import { pages } from '#src/kernels/index';
import { Buffers } from '#src/runtime/buffers';

const action = fc.record({
  what: fc.constantFrom('allocate', 'allocate', 'share', 'release', 'release'),
  length: fc.oneof(fc.integer({ min: 0, max: 9000 }), fc.integer({ min: 9000, max: 700_000 })),
  type: fc.constantFrom(Float64Array, Uint32Array),
  which: fc.nat(),
});

t.test('an array keeps its contents for as long as it has an owner', async (t) => {
  const holds = (actions) => {
    const buffers = new Buffers();
    buffers.spareLimitBytes = 3 << 20;
    const owned = [];
    const isIntact = ({ array, mark }) => array.every((each, i) => i % 500 > 0 || each === mark);
    const release = (at) => {
      const [entry] = owned.splice(at, 1);
      if (!isIntact(entry)) throw new Error(`array ${entry.mark} was overwritten`);
      buffers.release(entry.array);
    };
    actions.forEach(({ what, length, type, which }, step) => {
      const at = which % owned.length;
      if (what === 'allocate')
        owned.push({ array: buffers.allocate(type, length).fill(step + 1), mark: step + 1 });
      else if (owned.length === 0) return;
      else if (what === 'release') release(at);
      // As if a part of it had been to a thread and back.
      else
        owned.push({
          ...owned[at],
          array: buffers.retain(structuredClone(owned[at].array.subarray(length % 99))),
        });
    });
    while (owned.length > 0) release(0);
    return buffers.usedBytes === 0;
  };
  t.doesNotThrow(() =>
    fc.assert(fc.property(fc.array(action, { minLength: 40, maxLength: 60 }), holds), {
      seed: 1,
      numRuns: 8,
    }),
  );
});

t.test('neighbours that were released serve a larger array', async (t) => {
  const buffers = new Buffers();
  const parts = [0, 1, 2].map(() => buffers.allocate(Float64Array, 4096));
  buffers.release([parts[0], parts[2], parts[1]]);
  t.equal(buffers.allocate(Float64Array, 3 * 4096).byteOffset, parts[0].byteOffset);
  t.equal(buffers.spareBytes, 0);
});

const skip = !pages() && 'only the addon can give memory back';
t.test('a host that is never at rest gives back what it needed long ago', { skip }, async (t) => {
  let nowMs = 0;
  t.capture(performance, 'now', () => nowMs);
  const buffers = new Buffers();
  const spareAfterUsing = (megabytes) => {
    buffers.release(buffers.allocate(Uint8Array, megabytes << 20));
    return buffers.spareBytes >> 20;
  };
  spareAfterUsing(100);
  nowMs = 70_000;
  t.equal(spareAfterUsing(4), 100);
  nowMs = 140_000;
  t.ok(spareAfterUsing(4) <= 16);
});

t.test("a second release is caught, and a user's shared memory is left alone", async (t) => {
  const buffers = new Buffers();
  const array = buffers.allocate(Float64Array, 4096);
  buffers.release([
    array,
    new Float64Array(new SharedArrayBuffer(array.buffer.byteLength), array.byteOffset),
  ]);
  t.throws(() => buffers.release(array), /released twice/);
});
