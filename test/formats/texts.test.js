import fc from 'fast-check';
import t from 'tap';
import { pack, unpack } from '#src/formats/packed';
import { indexed, placeOf, sorted, stringsIn, TextSet, textsOf } from '#src/formats/texts';

const text = fc.string({ unit: fc.constantFrom('a', 'b', '\0', 'é', '\uffff', '😀'), maxLength: 11 });

t.test('texts are found, and put in the order of their bytes', async (t) => {
  const property = fc.property(
    fc.array(text, { maxLength: 600, size: 'max' }),
    fc.constantFrom('', 'shared start '),
    (ends, start) => {
      const [strings, set] = [ends.map((end) => start + end), new TextSet()];
      const distinct = [...new Set(strings)];
      const areNumbered = strings.every((each) => set.add(each) === distinct.indexOf(each));
      const [inOrder, expected] = [
        sorted(set.texts),
        distinct.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))),
      ];
      const index = indexed(inOrder);
      const areFound =
        expected.every((each, place) => placeOf(index, each) === place) && placeOf(index, 'z') === -1;
      return areNumbered && areFound && [...stringsIn(inOrder)].join('|') === expected.join('|');
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 60 }));
});

t.test('packed data comes back from any offset', async (t) => {
  const data = { name: 'é', list: [Float64Array.of(-0, 1e300), null], ends: textsOf(['a', 'bc']).ends };
  t.strictSame(unpack(Buffer.concat([Buffer.of(0), ...pack(data)]).subarray(1)), data);
  t.throws(() => unpack(Buffer.concat(pack(data)).subarray(0, -8)), RangeError);
});
