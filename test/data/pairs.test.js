import t from 'tap';
import { readTrainingPairs } from '#src/data/pairs';
import { stringsIn } from '#src/formats/texts';
import { evaluate, recommend, train } from '#src/index';
import { startScoring } from '#src/jobs/scoring';
import { lines, seeded } from '../support/data.js';
import { clusterFor, collect, noticeBoard, predictions } from '../support/training.js';
import { text } from '../tables/support.js';

const cluster = await clusterFor(t);

/** The pairs as the shards hold them, and what was said. */
async function load(data, options = {}) {
  const { notices, onEvent } = noticeBoard();
  const job = startScoring(cluster, { onEvent });
  try {
    const { catalogue, pairs } = await readTrainingPairs(job, [data].flat(), options);
    const [items, had] = [[...stringsIn(catalogue.items)], await pairs.read(0, pairs.size)];
    const listed = [...stringsIn(catalogue.users)].flatMap((user, k) =>
      Array.from(had.subarray(pairs.starts[k], pairs.starts[k + 1]), (item) => `${user}|${items[item]}`),
    );
    return { pairs: listed, notices: notices.join('\n') };
  } finally {
    await job.close(true);
  }
}
const read = async (content, options) => (await load(text(content), options)).pairs;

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
    'item_id,user_id\n007,ann\n7,bo',
    'timestamp,user,item\n1700000000,ann,007\n1700000009,bo,7',
    'date,Customer Name,Customer ID,code\n2024-01-01,A,ann,007\n2024-01-02,B,bo,7',
    'movieId,who\n007,ann\n7,bo',
    '{"item":"007","user":"ann"}\n{"user":"bo","item":7}',
    'ann,007,"two\nlines, too"\nbo,7,more',
  ])
    t.strictSame(await read(text), ['ann|007', 'bo|7'], JSON.stringify(text));
  t.strictSame(await read('User ID,song\n"a,""b""",x y'), ['a,"b"|x y']);
  await t.rejects(read(''), { message: 't has no rows' });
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

t.test('columns go by the names that are given, and later parts follow the first', async (t) => {
  t.strictSame(await read('a,b,c\nx,y,z', { user: 'c', item: 'a' }), ['z|x']);
  t.strictSame(await read('x,y,z\np,q,r', { user: '3', item: '1' }), ['z|x', 'r|p']);
  await t.rejects(read('user,item\na,b', { item: 'itme' }), {
    message: /no column "itme"; did you mean "item"/,
  });
  const parts = ['item,user\ni,a', 'user,item\nb,i', 'j,c'].map((each) => text(each));
  t.strictSame((await load(parts)).pairs, ['a|i', 'b|i', 'c|j']);
  t.strictSame((await load({ rows: [{ item: 4, user: 'a' }] })).pairs, ['a|4']);
});

t.test('what may be misread is said', async (t) => {
  t.match(
    (await load(text('user,item,clicked,day\na,1,0,5\nb,2,1,5'))).notices,
    /every row counts.*left out: clicked, day/,
  );
  t.match((await load(text('a,1,0\nb,2,1'))).notices, /left out: 3/);
  t.match((await load(text('user,item\na,11\nb,11.0'))).notices, /"11" and "11.0" look alike/);
  const coded = Array.from({ length: 12 }, (_, k) => `u${k},i${k}`);
  t.equal((await read(['reader,title', ...coded].join('\n'))).length, 12);
  t.match((await load(text('reader,title\nann,Emma'))).notices, /first row is read as a pair/);
  t.strictSame(await read('a,café\nb,cafe\u0301'), ['a|café', 'b|café']);

  const { model } = await train(cluster, lines('user,item / a,11 / a,café / é,12'), {
    loss: 'bpr',
    maxIterations: 2,
  });
  const { notices, onEvent } = noticeBoard();
  const [composed, decomposed] = await predictions(
    cluster,
    model,
    lines('item,user / café,a / cafe\u0301,a / 11.0,a / 12,z'),
    { onEvent },
  );
  t.strictSame(decomposed, composed);
  t.match(
    notices.join('\n'),
    /1 row .* a user .*not seen, such as "z"[^]*an item .*"11.0", where it has "11"/,
  );
  t.match(await evaluate(cluster, model, lines('user,item / a,12 / é,13 / z,11')), {
    users: 2,
    precisionAt10: 1 / 20,
  });
  t.equal((await collect(recommend(cluster, model, { user: 'e\u0301' })))[0].length, 2);
});

t.test('pairs in many shards are those of one list', async (t) => {
  const random = seeded(3);
  const all = Array.from({ length: 120_000 }, () => [
    `u${Math.floor(3000 * random() ** 2)}`,
    `i${Math.floor(500 * random())}`,
  ]);
  const [users, items] = [0, 1].map(
    (side) => new Map([...new Set(all.map((pair) => pair[side]))].map((id, k) => [id, k])),
  );
  const sorted = all.toSorted(([a, i], [b, j]) => users.get(a) - users.get(b) || items.get(i) - items.get(j));
  t.equal((await read(all.join('\n'))).join(), [...new Set(sorted.map((pair) => pair.join('|')))].join());
});
