import t from 'tap';
import { inputFromBytes } from '#src/formats/input';
import { readPairs } from '#src/formats/pairs';

const read = async (text) =>
  (await readPairs(inputFromBytes('t', Buffer.from(text)))).pairs.map((pair) => pair.join('|'));

t.test('every way of writing a table gives the same pairs', async (t) => {
  for (const text of [
    'ann\t007\nbo\t7\n',
    'ann,007,1\r\nbo,7,\r\n\r\n',
    '\ufeff"ann"; 007\rbo ;"7"',
    '\n  ann   007  \nbo\t7 x',
    'Plays, by week, in 2020\n\nuser\titem\nann\t007\nbo\t7',
    'sep=;\nann;007\nbo;7',
    'ann;007;4,5\nbo;7;1,5',
    'ann | 007\nbo | 7',
    ',user,item\n0,ann,007\n1,bo,7',
    'who,what\nann,007\nbo,7',
    'ann,007,"two\nlines, too"\nbo,7,more',
  ])
    t.strictSame(await read(text), ['ann|007', 'bo|7'], JSON.stringify(text));
  t.strictSame(await read('User ID,song\n"a,""b""",x y'), ['a,"b"|x y']);
  t.strictSame(await read(''), []);
});

t.test('a fault is reported with its line', async (t) => {
  for (const [text, message] of [
    ['a,1,"x\ny"\n\nb\n', /^t:4: a row needs a user and an item/],
    ['a\t1\n\t2\n', /^t:2: a row needs/],
    ['a,1\nb, "2\n', /^t:2: a quoted field/],
    ['a,1\n"b,"c,2\n', /^t:2: a quoted field/],
    ['a,1\nb,"x\ty"\n', /^t:2: an ID holds a tab/],
  ])
    await t.rejects(read(text), { name: 'InputError', message });
});
