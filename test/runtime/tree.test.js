import t from 'tap';
import { combineSubtrees } from '#src/runtime/tree';

const leaves = (indices) => indices.map((from) => ({ from, to: from + 1, value: `${from}` }));
const bracket = (a, b) => `(${a}+${b})`;

t.test('the tree depends on indices alone', async (t) => {
  const expected = '(((0+1)+(2+3))+(4+5))';
  t.equal(combineSubtrees(leaves([5, 2, 0, 4, 1, 3]), 6, bracket)[0].value, expected);
  const fromHosts = [
    [0, 1, 2],
    [3, 4, 5],
  ].flatMap((own) => combineSubtrees(leaves(own), 6, bracket));
  t.same(
    fromHosts.map(({ value }) => value),
    ['(0+1)', '2', '3', '(4+5)'],
  );
  t.equal(combineSubtrees(fromHosts.reverse(), 6, bracket)[0].value, expected);
});
