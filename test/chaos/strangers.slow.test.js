import t from 'tap';
import { natsClient } from '#scenarios/rig/nats';
import { train } from '#src/index';
import { defaultKernels } from '#src/kernels/index';
import { decodeFrame, encodeFrame, pack } from '#src/runtime/bus/frames';
import { SUBJECTS } from '#src/runtime/bus/wire';
import { PROTOCOL } from '#src/runtime/protocol';
import { heardFrom, PacedJob, poolAt, smallJob } from '../support/faults.js';
import { startNats, startWorkers, thalweg, until } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const job = await smallJob(t);
t.jobs = 3;

t.test('malformed messages are dropped or refused, and the job goes on', async (t) => {
  const { url } = await startNats(t);
  const { cluster, workers } = await poolAt(t, url, 1);
  const run = new PacedJob(cluster, job);
  await run.after('iteration', 3);
  const { bus, jobs, membership } = cluster.parts.driver;
  const [[host], [id]] = [membership.hosts.keys(), jobs.keys()];
  const client = await natsClient(t, url);

  const request = (serial, body) =>
    encodeFrame({ kind: 'request', id: serial, from: 'test', transfer: null }, body);
  const ofNextVersion = request(0, pack({}));
  ofNextVersion.writeUInt16LE(PROTOCOL + 1);
  const unreadable = ['', 'nonsense', ofNextVersion, request(0).subarray(0, 9)];
  for (const bytes of unreadable) {
    for (const subject of [SUBJECTS.everyone, SUBJECTS.node(host, 'host'), SUBJECTS.node(bus.id, 'frame')])
      client.publish(subject, bytes);
  }
  const dropped = ({ message }) => /dropped a malformed message/.test(message);
  t.ok(await workers[0].event(dropped, 2 * unreadable.length), 'the worker says what it drops');

  const replies = client.subscribe(SUBJECTS.node('test', 'frame'))[Symbol.asyncIterator]();
  const ask = { type: 'ask', job: id, version: 0, host, address: { group: [...run.groups][0], index: 0 } };
  for (const [serial, [node, role, message]] of [
    [host, 'host', { type: 'step', job: id }],
    [host, 'host', { ...ask, message: { type: 'parse', ranges: 'all' } }],
    [bus.id, 'driver', { type: 'bytes', job: id, source: 0, start: 0, end: 1e6 }],
    [bus.id, 'driver', { type: 'get', job: id, key: 'not/a/key' }],
  ].entries()) {
    client.publish(SUBJECTS.node(node, role), request(serial, pack(message)));
    const { head } = decodeFrame((await replies.next()).value.data);
    t.match(head, { kind: 'failure', message: /^malformed message: / }, `a bad ${message.type} is refused`);
  }
  t.match(await run.finish(), { digest: job.digest, recoveries: 0 });
});

t.test('a worker of another protocol version is turned away', async (t) => {
  const { url } = await startNats(t);
  const stranger = await natsClient(t, url);
  const presence = JSON.stringify({ type: 'presence', protocol: PROTOCOL + 1, from: 'stranger' });
  stranger.subscribe(SUBJECTS.everyone, { callback: () => stranger.publish(SUBJECTS.everyone, presence) });
  const heard = [];
  stranger.subscribe(SUBJECTS.node('stranger', '>'), {
    callback: (_, message) => heard.push(message.json()),
  });
  const reason = `speaks protocol version ${PROTOCOL + 1}`;

  const cluster = await clusterFor(t, { server: url });
  await t.rejects(
    train(cluster, job.data, job.settings),
    new RegExp(`no worker can take the job: .*${reason}`),
  );
  t.match(heard, [{ type: 'refusal', reason }]);
  t.match((await thalweg(t, ['status', '--server', url])).stdout, `worker stranger ${reason}`);
  await heardFrom(cluster, await startWorkers(t, url, 1));
  t.match((await train(cluster, job.data, job.settings)).summary, { digest: job.digest, workers: 1 });
});

const needsNative = { skip: defaultKernels() === 'typescript' && 'there are no native kernels' };

t.test(
  'a worker of another kernel family is turned away, even when it is the last',
  needsNative,
  async (t) => {
    const { url } = await startNats(t);
    const [{ cluster, workers }, [odd]] = await Promise.all([
      poolAt(t, url, 1),
      startWorkers(t, url, 1, [], { env: { THALWEG_KERNELS: 'typescript' } }),
    ]);
    await heardFrom(cluster, [odd]);
    const run = new PacedJob(cluster, job);
    await run.after('checkpoint');
    const refusal = await odd.event('notice');
    t.match(refusal.message, /turned away by a job: its typescript kernels would not give the same bits/);
    await workers[0].kill();
    const ending = run.finish();
    await until('the job to wait', () => run.all('waiting').length);
    await startWorkers(t, url, 1);
    t.equal((await ending).digest, job.digest);
    t.notOk(run.pids('worker-joined').includes(odd.pid));
  },
);
