import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, scratch, synthetic, tableT } from '../support/data.js';
import { clusterFor, exported, fit, noticeBoard, predictions } from '../support/training.js';

const cluster = await clusterFor(t);
const { write, path } = scratch(t);
const digestOf = async (data, options) => (await train(cluster, data, options)).summary.digest;
const refused = (t, data, message) => t.rejects(train(cluster, data), { name: 'InputError', message });

/** Over a megabyte, which makes several shards. */
const MANY = synthetic({ rows: 1000, features: 40, perRow: 4 }).flatMap((line) =>
  Array(8).fill(`${line} # ${'-'.repeat(120)}`),
);

t.test('the index base is kept in the model', async (t) => {
  const { model, w, b } = await fit(cluster, lines('1 0:2 1:1 / 0 1:3'));
  t.match(await exported(model), { base: 0, weights: { length: 2 } });
  const [{ scores, label }] = await predictions(cluster, model, lines('0 1:3'));
  near(t, [label, ...scores], [0, b + 3 * w[1]], 1e-14);
});

t.test('index 0 in the last shard sets the base for all', async (t) => {
  const [first, last] = await Promise.all(
    [
      ['1 0:1', ...MANY],
      [...MANY, '1 0:1'],
    ].map((rows) => fit(cluster, lines(rows), { tolerance: 1e-10 })),
  );
  t.equal(last.summary.features, 41);
  near(t, last.w, first.w, 1e-6);
});

t.test('unseen features count as zero, with a notice', async (t) => {
  const { model } = await train(cluster, lines('1 1:1 / 0 2:1'));
  for (const row of ['1 1:1 9:4', '1 0:7 1:1']) {
    const { notices, onEvent } = noticeBoard();
    const [{ scores }] = await predictions(cluster, model, lines(row), { onEvent });
    near(t, scores, model.predict({ 1: 1 }).scores, 1e-14);
    t.match(notices, [/has not seen/]);
  }
  t.strictSame(model.predict({ 0: 7, 1: 1, 9: 4 }), model.predict({ 1: 1 }));
});

for (const [odd, clean, notice] of [
  ['1 8:1 3:2', '1 3:2 8:1'],
  ['1 3:2 3:5', '1 3:7', /^data:2: an index is repeated/],
  ['+1.0  qid:6\t2:0.5 # see 7:7', '1 2:0.5'],
]) {
  t.test(`${odd} is read as ${clean}`, async (t) => {
    const { summary, notices } = await fit(cluster, lines(['0 1:1', odd]), {
      loss: 'logistic',
    });
    t.equal(summary.digest, await digestOf(lines(['0 1:1', clean])));
    t.match(notices.join(), notice ?? /^using the newton solver[^,]*,[^,]*$/);
  });
}

t.test('a byte-order mark, CRLF, blank lines, bare labels and no final newline change nothing', async (t) => {
  const text = `\ufeff${tableT().join('\r\n\r\n').replaceAll(' 1:0', '')}`;
  const { w, b, summary } = await fit(cluster, write('windows', text), { l2: 0.1 });
  near(t, [summary.rows, ...w, b], [8, 0.772876, -0.386438], 2e-6);
});

t.test('an index past the limit is refused', (t) =>
  refused(t, lines('0 1:1 / 1 4294967299:1'), /^data:2: .*limit/),
);

for (const line of ['1 6:', '1 6:NaN', '1 6:1e999', '1 6:2x', '6:1']) {
  t.test(`${line} is an error with file, line and cause`, async (t) => {
    await refused(t, lines(['0 1:1', '', line]), /^data:3: \w+/);
    const files = [write('first', MANY), write('second', [...MANY, '', line])];
    await refused(t, files, new RegExp(`second:${MANY.length + 2}: .*(value|label)`));
  });
}

t.test('of two errors, the earlier is reported', (t) =>
  refused(t, lines([...MANY, '1 6:x', ...MANY, '1 7:y']), new RegExp(`^data:${MANY.length + 1}: `)),
);

t.test('several files are read as their concatenation', async (t) => {
  const parts = [write('a', MANY.slice(0, 5000).join('\n')), write('b', ''), lines(MANY.slice(5000))];
  const options = { grid: '3x2', maxIterations: 5 };
  t.equal(await digestOf(parts, options), await digestOf(write('whole', MANY), options));
});

t.test('data that is not there is refused', async (t) => {
  await refused(t, path('missing'), /missing: no such file/);
  await refused(t, write('empty', ''), /empty has no rows/);
  await refused(t, lines('# a comment'), /has no rows/);
  await refused(t, [], /no data/);
  await refused(t, write('packed', 'BZh91AY&SY'), /packed is compressed with bzip2/);
});
