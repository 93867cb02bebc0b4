import { existsSync, readdirSync, readFileSync } from 'node:fs';
import t from 'tap';
import { train } from '#src/index';
import { lines, scratch } from '../support/data.js';
import { thalweg } from '../support/processes.js';
import { clusterFor, predictions } from '../support/training.js';

const cluster = await clusterFor(t);
const { write, path, directory } = scratch(t);
const { model } = await train(cluster, lines('x,label / -2,=no / -1,=no / 1,"yes, sir" / 2,"yes, sir"'), {
  output: path('model'),
});
const data = write('new.csv', ['id,x,note', '007,-1.50,"=1+1"', '-3,2,"a ""b"",', 'c"', ',,']);
const run = (...flags) => thalweg(t, ['predict', path('model'), ...flags, '--quiet']);

t.test('CSV has a header, the kept cells as they were written, and no formulas', async (t) => {
  const [saved, printed, bare] = await Promise.all([
    run(data, '-o', path('out.csv'), '--keep', 'note,id,x', '--probabilities'),
    run(data, '--keep', 'id'),
    run(data),
  ]);
  const [p, q, r] = [-1.5, 2, null].map((x) => model.predict({ x }).probabilities);
  t.match(saved, { status: 0, stdout: /^$/ });
  const label = r[1] > r[0] ? '"yes, sir"' : "'=no";
  t.equal(
    readFileSync(path('out.csv'), 'utf8'),
    `note,id,x,prediction,probability_=no,"probability_yes, sir"\n'=1+1,007,-1.50,'=no,${p}\n"a ""b"",\nc",-3,2,"yes, sir",${q}\n,,,${label},${r}\n`,
  );
  t.equal(printed.stdout, `id,prediction\n007,'=no\n-3,"yes, sir"\n,${label}\n`);
  t.match(bare.stdout, /^=no\nyes, sir\n/);
});

t.test('JSON Lines', async (t) => {
  await run(data, '-o', path('out.jsonl'), '--keep', 'id,note', '--scores');
  const rows = readFileSync(path('out.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  t.strictSame(rows[0], {
    id: '007',
    note: '=1+1',
    prediction: '=no',
    score: model.predict({ x: -1.5 }).scores[0],
  });
  t.same([rows.length, rows[2].id], [3, null]);
});

t.test('kept cells stay with their rows across shards and files', async (t) => {
  const part = (first) =>
    lines([
      'x,id',
      ...Array.from({ length: 60_000 }, (_, k) => `${((first + k) % 7) - 3.5},row-${first + k}`),
    ]);
  const all = await predictions(cluster, model, [part(0), part(60_000)], { keep: ['id', 'x'] });
  t.equal(all.length, 120_000);
  t.ok(
    all.every(
      ({ kept: [id, x], scores }, k) => id === `row-${k}` && scores[0] === model.predict({ x }).scores[0],
    ),
  );
  const pairs = lines('user,item / a,p / b,q / a,q');
  const scored = await predictions(cluster, (await train(cluster, pairs, { loss: 'als' })).model, pairs, {
    keep: ['item'],
  });
  t.same(
    scored.map(({ kept }) => kept[0]),
    ['p', 'q', 'q'],
  );
});

t.test('a fault leaves no file, and the inputs are safe', async (t) => {
  await train(cluster, lines('1 1:1 / 0 1:-1'), { output: path('sparse') });
  const outcomes = await Promise.all([
    run(data, '-o', path('none.csv'), '--keep', 'di'),
    run(write('bad.csv', ['x', '1', 'many']), '-o', path('none.csv')),
    run(data, '-o', data),
    run(data, '-o', path('none.parquet')),
    run(path('gone.csv'), '-o', path('none.csv')),
    thalweg(t, ['predict', path('sparse'), write('rows', ['1 1:1']), '--keep', 'id']),
  ]);
  const messages = [
    /has no column "di"/,
    /bad\.csv:3/,
    /cannot write the predictions/,
    /they are CSV/,
    /gone\.csv: no such file/,
    /keep is an option for tables/,
  ];
  t.match(
    outcomes,
    messages.map((stderr) => ({ status: 2, stderr })),
  );
  t.notOk(existsSync(path('none.csv')) || readdirSync(directory).some((name) => name.endsWith('.draft')));
});
