import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import t from 'tap';
import { train } from '#src/index';
import { startDashboard } from '#src/report/dashboard';
import { JobRecord } from '#src/report/record';
import { serveMetrics } from '#src/report/metrics';
import { groupName } from '#src/runtime/group';
import { ignore } from '#src/runtime/sync';
import { Simulation } from '#scenarios/simulation/simulation';
import { onPath } from '../support/browser.js';
import { chain, lines, scratch } from '../support/data.js';
import { jsonFrom, startNats, startThalweg, startWorkers, thalweg, until } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { ask, ENDLESS, read, urlOf } from './support.js';

const { path, write } = scratch(t);
const slow = write('slow', chain(20_000));
const promtool = onPath('promtool');

const framesIn = (stream) => [...stream.matchAll(/^data: (.*)\n\n/gm)].map((match) => JSON.parse(match[1]));
const scrape = async (url) => text(await ask(url));
const valueOf = (metrics, name) => Number(new RegExp(`^${name}(?:\\{.*\\})? (.*)`, 'm').exec(metrics)?.[1]);

t.test('the dashboard is read-only, and only for those who call it loopback', async (t) => {
  const { url, close } = await startDashboard(0, ignore);
  t.teardown(close);
  t.match(url, /^http:\/\/127\.0\.0\.1:\d+\/$/);
  const statusOf = async (page, options) => (await ask(url + page, options)).resume().statusCode;
  for (const host of ['localhost:9', '127.0.0.1', '[::1]:80'])
    t.equal(await statusOf('', { headers: { host } }), 200, host);
  for (const host of ['thalweg.test', 'localhost.thalweg.test', '127.0.0.1.thalweg.test:80'])
    for (const page of ['', 'live']) t.equal(await statusOf(page, { headers: { host } }), 403, host);
  t.equal(await statusOf('', { method: 'POST' }), 405);
  t.equal(await statusOf('package.json'), 404);

  const { port } = new URL(url);
  for (const [args, message] of [
    [
      ['train', slow, '--dashboard', port],
      `cannot serve the dashboard on 127.0.0.1:${port}: the port is in use`,
    ],
    [
      ['train', slow, '--dashboard', '--metrics', port],
      `cannot serve metrics on 127.0.0.1:${port}: the port is in use`,
    ],
    [['train', '--dashboard', slow], 'put --dashboard after the files'],
    [['train', slow, '--metrics', '65536'], 'from 0 to 65535'],
    [
      ['train', slow, '--report', path('same'), '--events', path('same')],
      '--events or --module has that path',
    ],
  ]) {
    const { status, stderr } = await thalweg(t, args);
    t.strictSame([status, stderr.includes(message)], [2, true], message);
  }
  t.notOk(existsSync(path('same')));
});

t.test('a reader gets the final state, whatever stalled and vanished ones do', async (t) => {
  let record;
  const cluster = await clusterFor(t, { threads: 1 });
  await train(cluster, lines('1 1:1 / 0 1:2'), { onRecord: (made) => (record = made) });
  // More than the sockets' buffers hold.
  record.ending = { error: 'x'.repeat(8 << 20), at: 1 };
  const { url, close } = await startDashboard(0, () => record);
  const [stalled, vanished] = await Promise.all([ask(`${url}live`), ask(`${url}live`)]);
  vanished.on('error', ignore).destroy();
  stalled.on('error', ignore);
  record.ending = { error: 'the end', at: 1 };
  const heard = text(await ask(`${url}live`));
  await close();
  const frames = framesIn(await heard);
  t.strictSame(frames.map(({ last }) => last).slice(-2), [false, true]);
  t.match(frames.at(-1).html, 'the end');
  await t.rejects(once(stalled.resume(), 'end'), { code: 'ECONNRESET' }, 'the stalled one was cut off');
});

t.test('a 100 × 100 grid on 256 hosts is a small page, with each actor once', async (t) => {
  const simulation = new Simulation(1);
  const { driver } = simulation.addDriver();
  const [{ host }] = simulation.addHosts(1);
  const silences = new Map();
  driver.membership.silenceMs = (id) => silences.get(id) ?? 0;
  for (let i = 0; i < 256; i++)
    driver.membership.hosts.set(`h${i}`, { ...host.presence(), from: `h${i}`, pid: i });
  const job = driver.startJob({ store: simulation.store, emit: (event) => record.hear(event) });
  const record = new JobRecord(job, driver.membership, {
    command: 'train',
    inputs: [],
    settings: {},
    measure: '',
  });
  const cells = groupName('cell', 'data', 100, 100);
  job.define(cells, { type: 'any' });
  await job.team.arrange(job.signal);
  job.team.settle();
  const placed = job.team.placement;
  const doomed = placed.actorsOn('h7', cells).length;
  driver.membership.markDead('h7');

  const { url, close } = await startDashboard(0, () => record);
  t.teardown(close);
  const html = await scrape(url);
  const shapes = [...html.matchAll(/data-state="(\w+)" data-pid="(\d+)" data-actors="(\d+)"/g)];
  t.equal(
    shapes.reduce((sum, shape) => sum + Number(shape[3]), 0),
    10_000,
  );
  t.strictSame(
    shapes.filter((shape) => shape[1] !== 'running').map((shape) => shape.slice(1)),
    [['lost', '7', `${doomed}`]],
  );
  t.match(read(html).rows[1], ['h7', String, '7', 'lost'], 'the lost host comes first');
  t.ok(html.length < 200_000, `${html.length} characters`);

  const statesOf = (id) => {
    const { actors } = record.actorStatus.take().groups[0];
    return new Set(placed.actorsOn(id, cells).map((index) => actors[index].state));
  };
  driver.membership.hosts.get('h30').leaving = true;
  await job.team.arrange(job.signal);
  t.strictSame(statesOf('h30'), new Set(['moving']));
  silences.set('h20', 2000);
  t.strictSame(statesOf('h20'), new Set(['silent']));
});

t.test('metrics', async (t) => {
  const odd = await serveMetrics({ port: 0 }, () => [
    [
      'thalweg_odd',
      'Odd values.',
      [
        [{ name: 'a"b\\c\nd' }, -Infinity],
        [{ name: '' }, Infinity],
      ],
    ],
    ['thalweg_absent', 'No value.', undefined],
  ]);
  t.teardown(odd.close);
  const escapes = await scrape(odd.url);
  t.match(
    escapes,
    String.raw`thalweg_odd{name="a\"b\\c\nd"} -Inf` + '\nthalweg_odd{name=""} +Inf\n# HELP process_',
  );

  const { url: server } = await startNats(t);
  const [worker] = await startWorkers(t, server, 1, ['--metrics', 'localhost:0']);
  const driver = startThalweg(t, [
    'train',
    slow,
    ...ENDLESS,
    '--server',
    server,
    '--metrics',
    0,
    '--quiet',
    '--json',
  ]);
  const [ofDriver, ofWorker] = await Promise.all([urlOf(driver, 'metrics'), urlOf(worker, 'metrics')]);
  const early = await driver.event('iteration', 3);
  await until('a heartbeat', async () => valueOf(await scrape(ofDriver), 'thalweg_worker_actors') > 0);
  const [job, own] = [await scrape(ofDriver), await scrape(ofWorker)];
  const summary = await jsonFrom(driver.kill('SIGINT'));

  t.equal(valueOf(job, 'thalweg_objective'), summary.history[valueOf(job, 'thalweg_iteration')]);
  for (const name of ['bytes', 'messages']) {
    const scraped = valueOf(job, `thalweg_bus_${name}_total`);
    t.ok(0 < early[name] && early[name] <= scraped && scraped <= summary.bus[name], name);
  }
  t.equal(valueOf(job, 'thalweg_workers'), 1);
  for (const metrics of [job, own]) {
    t.match(metrics, new RegExp(`^thalweg_worker_info\\{.*pid="${worker.pid}".*\\} 1$`, 'm'));
    t.equal(valueOf(metrics, 'thalweg_worker_jobs'), 1);
    t.ok(valueOf(metrics, 'thalweg_worker_busy_seconds_total') > 0);
  }
  t.equal((await worker.kill('SIGTERM')).status, 0, 'the server does not keep a worker alive');

  t.test('promtool accepts them', { skip: promtool ? false : 'there is no promtool on PATH' }, async (t) => {
    for (const input of [escapes, job, own]) {
      const { status, stderr } = spawnSync(promtool, ['check', 'metrics'], { input, encoding: 'utf8' });
      t.strictSame({ status, stderr }, { status: 0, stderr: '' });
    }
  });
});
