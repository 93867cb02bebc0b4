import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { evaluate, recommend, resume, train, transport } from '#src/index';
import { chain, lines, scratch, tableT } from '../support/data.js';
import { MOMENTS, PacedJob, poolAt, smallJob, startDoomed } from '../support/faults.js';
import { jsonFrom, startNats, thalweg } from '../support/processes.js';
import { clusterFor, collect, predictions } from '../support/training.js';
import { cloud, csv, npy } from '../transport/support.js';

const cluster = await clusterFor(t);
const { path, write } = scratch(t);
const job = await smallJob(t, 100);
const textOf = (rows) => lines(rows).bytes;
const TEXT = textOf(chain(100));
const digestOf = async (data, more) =>
  (await train(cluster, data, { ...job.settings, ...more })).summary.digest;

function folder(name, parts) {
  mkdirSync(path(name));
  parts.forEach((part, i) => write(`${name}/part-${i + 9}`, part));
  return path(name);
}

const HALVES = [gzipSync(textOf(chain(100).slice(0, 40))), chain(100).slice(40)];
const PARTS = folder('parts', HALVES);
t.jobs = 6;

t.test('every job reads a directory of packed parts as the plain file', async (t) => {
  const { model, summary } = await train(cluster, PARTS, job.settings);
  t.equal(summary.digest, job.digest);
  t.equal(
    await digestOf(job.data, { validation: [PARTS], maxIterations: 2 }),
    await digestOf(job.data, { validation: job.data, maxIterations: 2 }),
  );
  t.strictSame(await predictions(cluster, model, PARTS), await predictions(cluster, model, job.data));
  t.strictSame(await evaluate(cluster, model, PARTS), await evaluate(cluster, model, job.data));
  await t.rejects(digestOf(PARTS, { output: `${PARTS}/part-10` }), /it is among the data/);
  await t.rejects(digestOf(folder('bad', [tableT(), gzipSync('1 1:1\n0 1:x')])), /bad.part-10:2: /);

  const points = cloud(6, 2, 1);
  const [early, late] = [points.slice(0, 2), points.slice(2)];
  const costOf = async (source, options) => (await transport(cluster, source, early, options)).summary.digest;
  const named = (rows) => csv(rows.map((row) => ['p', ...row]));
  const tables = folder('tables', [['id,x,y', ...named(early)], ['id,x,y'], named(late)]);
  t.equal(await costOf(tables, { ignore: ['id'] }), await costOf(points));
  t.equal(await costOf(folder('arrays', [npy(early), gzipSync(npy(late))])), await costOf(points));
  await t.rejects(
    costOf(
      folder('unlike', [
        ['x,y', '1,2'],
        ['x,z', '1,2'],
      ]),
    ),
    /part-10 has no column "y"/,
  );
});

t.test('the encoding is an option of training and of scoring', async (t) => {
  const data = write('pairs', Buffer.from('user,item\n\xc0\xed\xed\xe0,a\nbo,b\n', 'latin1'));
  const encoding = 'windows-1251';
  const { model } = await train(cluster, data, { loss: 'bpr', maxIterations: 1, encoding });
  t.match((await collect(recommend(cluster, model))).flat(), [{ user: 'Анна' }]);
  t.equal((await predictions(cluster, model, data, { encoding })).length, 2);
  await t.rejects(predictions(cluster, model, data), /pairs:2: .*--encoding/);
  await t.rejects(digestOf(data, { encoding: 'klingon' }), /^encoding must be a name such as/);
});

t.test('a named pipe is read, and waiting for its writer can be aborted', async (t) => {
  execFileSync('mkfifo', [path('pipe')]);
  await t.rejects(digestOf(path('pipe'), { signal: AbortSignal.timeout(50) }), { name: 'TimeoutError' });
  const [digest] = await Promise.all([digestOf(path('pipe')), writeFile(path('pipe'), gzipSync(TEXT))]);
  t.equal(digest, job.digest);
});

t.test('packed parts are resumed, unless they have changed', async (t) => {
  const [stop, store, parts] = [new AbortController(), path('store'), folder('changing', HALVES)];
  const onEvent = ({ iteration }) => iteration === 12 && stop.abort();
  t.not(await digestOf(parts, { store, onEvent, signal: stop.signal }), job.digest);
  t.equal((await resume(cluster, store)).summary.digest, job.digest);
  write('changing/part-11', gzipSync('0 1:1'));
  await t.rejects(resume(cluster, store), /changing has changed/);
});

t.test('workers get spooled data from the driver, again after one is killed', async (t) => {
  const pool = await poolAt(t, (await startNats(t)).url, 2);
  const run = new PacedJob(pool.cluster, { ...job, data: write('packed', gzipSync(TEXT)) });
  await run.reach(MOMENTS.lineSearch);
  const [group] = [...run.groups].filter((name) => name.startsWith('shard'));
  const { jobs, membership } = pool.cluster.parts.driver;
  const owner = membership.hosts.get([...jobs.values()][0].team.placement.hostOf(group, 0));
  await pool.workers.find(({ pid }) => pid === owner.pid).kill();
  t.match(await run.finish(), { digest: job.digest, recoveries: 1 });
});

t.test('standard input survives a killed driver in a kept store, and nowhere else', async (t) => {
  const env = { TMPDIR: folder('temporary', []) };
  const command = ['train', '-', ...job.command.slice(2), '--store', path('kept')];
  t.equal((await startDoomed(t, command, 'SIGKILL', { input: TEXT, env }).exit).signal, 'SIGKILL');
  t.strictSame(readdirSync(env.TMPDIR), []);
  t.equal((await resume(cluster, path('kept'))).summary.digest, job.digest);
  t.notMatch(readdirSync(path('kept')).join(), /piped/, 'the copy goes when the job is done');
  const again = ['resume', '--json', '--store', path('kept')];
  t.match(await thalweg(t, again), { status: 2, stderr: /has no copy; pipe the same bytes/ });
  t.equal((await jsonFrom(thalweg(t, again, { input: TEXT }))).digest, job.digest);
});
