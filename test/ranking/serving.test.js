import t from 'tap';
import { loadModel, recommend, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, scratch, seeded } from '../support/data.js';
import { thalweg } from '../support/processes.js';
import { clusterFor, collect, dot, exported, noticeBoard } from '../support/training.js';
import { leastSquares, scorer } from './data.js';

const cluster = await clusterFor(t);
const { path, write } = scratch(t);
const random = seeded(3);
/** Three tastes, and items that differ widely in popularity, so that most can be ruled out unscored. */
const pairs = Array.from({ length: 9000 }, (_, k) => [
  `u${k % 300}`,
  `i${3 * Math.floor(400 * random() ** 3) + (k % 3)}`,
]);
const table = lines(pairs.map(String));
const itemsOf = (user) => [...new Set(pairs.filter((pair) => pair[0] === user).map((pair) => pair[1]))];
const idsIn = (list) => list.map(({ item }) => item);
const bestBy = (items, score, top = 10) => items.toSorted((a, b) => score(b) - score(a)).slice(0, top);

const settings = { loss: 'als', factors: 6, confidence: 3, c: 0.2, gap: 1e-4 };
await train(cluster, table, { ...settings, output: path('als') });
const model = await loadModel(path('als'));
const json = await exported(model);
const ys = json.factors.slice(json.users.length);
const factorsOf = (item) => ys[json.items.indexOf(item)];

/** The model's own answer, which the hosts must give too. */
async function answerTo(t, request) {
  const own = model.recommend(request);
  const [theirs] = await collect(recommend(cluster, model, { ...request, grid: '2x3' }));
  t.same(idsIn(theirs), idsIn(own));
  near(
    t,
    theirs.map(({ score }) => score),
    own.map(({ score }) => score),
    1e-12,
  );
  return own;
}

t.test('ruling items out loses none of the best', async (t) => {
  t.ok(json.items.length > 1000);
  const score = scorer(json);
  for (const [user, top] of [
    ['u0', 1],
    ['u1', 10],
    ['u2', 400],
    ['u3', 5000],
  ]) {
    const had = itemsOf(user);
    const wanted = bestBy(
      json.items.filter((item) => !had.includes(item)),
      (item) => score(user, item),
      top,
    );
    const scoresOf = (items) => items.map((item) => score(user, item));
    near(t, scoresOf(idsIn(await answerTo(t, { user, top }))), scoresOf(wanted), 1e-12);
  }
});

t.test('a new user is one dense solve', async (t) => {
  const items = ['i3', 'i30', 'i6', 'i3'];
  const x = leastSquares(ys, (j) => (items.includes(json.items[j]) ? [3, 1] : [1, 0]), 5);
  const list = await answerTo(t, { items });
  const score = (item) => dot(x, factorsOf(item));
  t.same(
    idsIn(list),
    bestBy(
      json.items.filter((item) => !items.includes(item)),
      score,
    ),
  );
  near(
    t,
    list.map((each) => each.score),
    idsIn(list).map(score),
    1e-9,
  );
});

t.test('a training user who is folded in again gets nearly the same list', async (t) => {
  const bpr = (await train(cluster, table, { loss: 'bpr', factors: 4 })).model;
  for (const [each, least] of [
    [model, 0.97],
    [bpr, 0.8],
  ]) {
    const users = json.users.slice(0, 20);
    const shared = users.flatMap((user) => {
      const own = idsIn(each.recommend({ user }));
      return idsIn(each.recommend({ items: itemsOf(user) })).filter((item) => own.includes(item));
    });
    t.ok(shared.length >= least * 10 * users.length, `${each.loss}: ${shared.length}`);
  }
});

t.test('similar items go by the cosine of their factors', async (t) => {
  const unit = (item) => factorsOf(item).map((each, _, all) => each / Math.hypot(...all));
  const cosine = (item) => dot(unit(item), unit('i3'));
  const list = await answerTo(t, { similar: 'i3', top: 5 });
  t.same(
    idsIn(list),
    bestBy(
      json.items.filter((item) => item !== 'i3'),
      cosine,
      5,
    ),
  );
  t.match(list[0], { user: 'i3' });
  near(t, list[0].score, cosine(list[0].item), 1e-12);
});

t.test('lists allow items and leave them out', async (t) => {
  for (const request of [{ user: 'u4' }, { items: ['i1'] }, { similar: 'i1' }]) {
    const all = idsIn(model.recommend({ ...request, top: 2000 }));
    t.same(idsIn(await answerTo(t, { ...request, exclude: [all[0], all[2]], top: 3 })), [
      all[1],
      all[3],
      all[4],
    ]);
    const only = [all[900], all[5], all[40], 'i1'];
    t.same(idsIn(await answerTo(t, { ...request, only, exclude: [all[40], 'i1'] })), [all[5], all[900]]);
    t.same(await answerTo(t, { ...request, only: [] }), []);
  }
});

t.test('unknown options and items get a warning', async (t) => {
  const request = { items: ['i1', 'nothing'], exclude: ['nor this'], limit: 3 };
  const [own, theirs] = [noticeBoard(), noticeBoard()];
  t.equal(model.recommend({ ...request, onEvent: own.onEvent }).length, 10);
  await collect(recommend(cluster, model, { ...request, onEvent: theirs.onEvent }));
  t.match(own.notices, [/no option named limit/, /new user's.*nothing/, /leave out.*"nor this"/]);
  t.same(theirs.notices, own.notices);
  for (const [bad, message] of [
    [{}, /give a user/],
    [{ user: 'u1', similar: 'i1' }, /ask for one thing/],
    [{ user: 'nobody' }, /no user "nobody"; for a new user/],
    [{ similar: 'nothing' }, /no item "nothing"/],
    [{ items: [] }, /at least one item/],
    [{ items: 'i1' }, /a list of IDs/],
    [{ user: 'u1', top: 0 }, /top/],
  ])
    t.throws(() => model.recommend(bad), { name: 'InputError', message });
});

t.test('the command', async (t) => {
  const films = write('films', [
    'user,item',
    'a,"Heat, 1995"',
    'a,Up',
    'b,"Heat, 1995"',
    'b,Up',
    'b,Jaws',
    'c,Big',
  ]);
  await train(cluster, films, { loss: 'als', output: path('films.model') });
  const run = (...flags) => thalweg(t, ['recommend', path('films.model'), '--threads', 1, ...flags]);
  const [two, fresh, alike, lost] = await Promise.all([
    run('--user', 'c', '--user', 'a', '--top', 1),
    run('--items', '"Heat, 1995", Rocky', '--top', 1),
    run('--similar', 'Up', '--only-from', write('only', ['Heat, 1995\r', 'Jaws', '']), '--exclude', 'Jaws'),
    run('--exclude-from', path('none')),
  ]);
  t.match(two.stdout, /^a\tJaws\t.*\nc\t.*\n$/);
  t.match(fresh, { stdout: /^\(new\)\tUp\t[\d.]+\n$/, stderr: /warning: .*Rocky/ });
  t.match(alike.stdout, /^Up\tHeat, 1995\t[\d.]+\n$/);
  t.match(lost, { status: 2, stderr: /cannot read .*none: no such file/ });
});
