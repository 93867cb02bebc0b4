/** Data at URLs, from servers on loopback. */
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { gzipSync } from 'node:zlib';
import { AwsClient } from 'aws4fetch';
import t from 'tap';
import { isUnder, normalUrl } from '#src/formats/remote/address';
import { launch } from '#scenarios/rig/processes';
import { scratch, synthetic } from '../support/data.js';
import { startDoomed } from '../support/faults.js';
import { jsonFrom, startNats, startWorkers, thalweg, until } from '../support/processes.js';

t.jobs = 3;
const lacks = (program) => spawnSync(program, ['--help']).error && `there is no ${program}`;
const { path, write } = scratch(t);
const rows = synthetic({ rows: 12_000, features: 300, perRow: 12 });
const file = write('data', rows);
const bytes = readFileSync(file);
const trainOn = (t, data, flags = [], env = {}) =>
  thalweg(t, ['train', data, '--max-iterations', 2, '--json', ...flags], { env });
const { digest } = await jsonFrom(trainOn(t, file));

const needsTls = { skip: lacks('openssl') };
const trusting = { NODE_EXTRA_CA_CERTS: path('cert') };
if (!needsTls.skip) {
  const words =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...words.split(' '), '-keyout', path('key'), '-out', path('cert')], {
    stdio: 'ignore',
  });
}

/** `meddle` may answer in its place, and says so by returning true. */
async function serve(t, meddle = () => false) {
  const site = { bytes, tag: '"1"', requests: [] };
  const keys = { key: readFileSync(path('key')), cert: readFileSync(path('cert')) };
  const server = createServer(keys, (request, response) => {
    const [from, last] = (request.headers.range?.match(/\d+/g) ?? []).map(Number);
    const piece = site.bytes.subarray(from, last + 1);
    site.requests.push({ url: request.url, bytes: piece.length });
    const headers = {
      etag: site.tag,
      'content-length': piece.length,
      'content-range': `bytes ${from}-${from + piece.length - 1}/${site.bytes.length}`,
    };
    if (!meddle(response, site.requests.length, site, { url: request.url, headers, piece }))
      response.writeHead(206, headers).end(piece);
  }).listen(0, '127.0.0.1');
  t.teardown(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return Object.assign(site, { url: `https://127.0.0.1:${server.address().port}` });
}

t.test('a URL gives the model of the file, through errors, resets and short answers', needsTls, async (t) => {
  const { url } = await serve(t, (response, nth, _, { headers, piece }) => {
    if (nth === 1 || nth === 7) return response.writeHead(503).end();
    if (nth === 4) return response.destroy();
    if (nth === 12)
      return (response.writeHead(206, headers).write(piece.subarray(0, 9), () => response.destroy()), true);
  });
  t.match(await jsonFrom(trainOn(t, `${url}/data?signature=1`, [], trusting)), { digest });
});

t.test('so do a redirect, gzip, and a server that offers no ranges', needsTls, async (t) => {
  const { url } = await serve(t, (response, _, __, { url }) => {
    if (url === '/moved') return response.writeHead(302, { location: '/data' }).end();
    if (url !== '/data') return response.end(url === '/packed' ? gzipSync(bytes) : bytes);
  });
  for (const name of ['moved', 'packed', 'whole']) {
    const ended = await trainOn(t, `${url}/${name}`, [], trusting);
    t.match(await jsonFrom(ended), { digest }, name);
    t.equal(ended.stderr.includes('downloaded whole'), name !== 'moved');
  }
});

t.test('what cannot be read is refused with its cause, and with no secret', needsTls, async (t) => {
  const { url } = await serve(t, (response, _, __, { url }) =>
    url.startsWith('/plain')
      ? response.writeHead(302, { location: 'http://127.0.0.1:1/' }).end()
      : response.writeHead(parseInt(url.slice(1))).end(),
  );
  const changing = await serve(t, (_, nth, site) => void (nth === 2 && (site.tag = '"2"')));
  for (const [data, cause, env = trusting] of [
    [`${url}/404?key=secret`, 'there is no such object'],
    [`${url}/403?key=secret`, 'the server says 403'],
    [`${url}/plain`, 'which is not followed'],
    [`${url}/404`, 'its certificate is not trusted', {}],
    [url.replace('//', '//me:secret@'), 'has a user or a password'],
    [`${changing.url}/data?key=secret`, 'has changed since'],
    ['s3://bucket/a/../b', 'has . or .. in its key'],
  ]) {
    const ended = await trainOn(t, data, [], env);
    t.match(ended, { status: 2, stderr: cause });
    t.notMatch(ended.stderr, /secret|\n +at /);
  }
});

t.test('what must be on this machine is refused at a URL', async (t) => {
  const url = 'https://127.0.0.1:1/x?key=secret';
  for (const args of [
    ['train', file, '--store', url],
    ['train', file, '-o', url],
    ['inspect', url],
    ['train', url.replace('https', 'ftp')],
  ])
    t.match(await thalweg(t, args), { status: 2, stderr: /:1\/x is a URL, but/ }, args.join(' '));
});

t.test('a job goes on under a new signature', needsTls, async (t) => {
  let expired = 'none';
  const { url } = await serve(
    t,
    (response, _, __, { url }) => url.endsWith(expired) && response.writeHead(403).end(),
  );
  const flags = ['--solver', 'gd', '--max-iterations', 20, '--json'];
  const command = (signature) => [
    'train',
    `${url}/data?${signature}`,
    ...flags,
    '--store',
    path('store'),
    '--resume',
    '--checkpoint-every',
    5,
  ];
  await startDoomed(t, command('old'), 'SIGKILL', { env: trusting }).exit;
  expired = 'old';
  t.match(await thalweg(t, command('old'), { env: trusting }), { status: 2, stderr: 'may have expired' });
  const ended = await thalweg(t, command('new'), { env: trusting });
  t.match(ended.stderr, /resumed/);
  t.equal((await jsonFrom(ended)).digest, (await jsonFrom(thalweg(t, ['train', file, ...flags]))).digest);
});

t.test('a worker fetches for itself, and only under its prefixes', needsTls, async (t) => {
  const [{ url: server }, site] = [
    await startNats(t),
    await serve(
      t,
      (response, _, __, { url }) =>
        url === '/open/out' && response.writeHead(302, { location: '/shut/data' }).end(),
    ),
  ];
  await startWorkers(t, server, 1, [], {
    env: { ...trusting, THALWEG_DATA: `${site.url}/open:s3://bucket/key` },
  });
  for (const [name, isFetched] of [
    ['open/data', true],
    ['open-not/data', false],
    ['open/out', false],
  ]) {
    const summary = await jsonFrom(trainOn(t, `${site.url}/${name}`, ['--server', server], trusting));
    t.equal(summary.digest, digest);
    t.equal(summary.bus.bytes < bytes.length / 2, isFetched, name);
  }
});

t.test('no spelling leads out of a prefix', async (t) => {
  const isIn = (url, prefix = 'https://host/data') => isUnder(normalUrl(url), normalUrl(prefix));
  for (const url of ['https://host/data', 'https://HOST:443/data/a%20b/c?x=../..']) t.ok(isIn(url), url);
  for (const rest of [
    '2',
    '/../x',
    '/%2e%2e/x',
    '/..%2fx',
    '/a%5c..%5cx',
    '/..;/x',
    '\\..\\x',
    '/%252e%252e/x',
  ])
    t.notOk(isIn(`https://host/data${rest}`), rest);
  for (const url of ['http://host/data/x', 'https://host:1/data/x', 'https://host.example/data/x'])
    t.notOk(isIn(url), url);
  t.strictSame(
    ['s3://b/k', 's3://b2/k'].map((url) => isIn(url, 's3://b')),
    [true, false],
  );
});

t.test('S3', { skip: lacks('minio') }, async (t) => {
  const [accessKeyId, secretAccessKey] = ['tester', 'a/secret+of=ours'];
  mkdirSync(path('minio'));
  const settings = {
    MINIO_ROOT_USER: accessKeyId,
    MINIO_ROOT_PASSWORD: secretAccessKey,
    MINIO_UPDATE: 'off',
    MINIO_BROWSER: 'off',
    HOME: path('minio'),
  };
  const free = createServer().listen(0, '127.0.0.1');
  await once(free, 'listening');
  const address = `127.0.0.1:${free.address().port}`;
  await once(free.close(), 'close');
  launch(t, 'minio', ['server', path('minio/data'), '--address', address], { env: settings });
  const client = new AwsClient({
    accessKeyId,
    secretAccessKey,
    service: 's3',
    region: 'us-east-1',
    retries: 0,
  });
  const put = async (key, body) =>
    (
      await client.fetch(`http://${address}/bucket${key.split('/').map(encodeURIComponent).join('/')}`, {
        method: 'PUT',
        body,
      })
    ).ok;
  await until('minio', () => put('').catch(() => false));
  const odd = "/in/a b+c&d=é(1)'%41.svm";
  const parts = [rows.slice(0, 5000), rows.slice(5000)].map((some) => `${some.join('\n')}\n`);
  for (const [key, body] of [
    [odd, bytes],
    ['/p&q/part-2', parts[0]],
    ['/p&q/part-10', parts[1]],
    ['/p&q/_SUCCESS', 'x'],
    ['/p&q2', 'x'],
  ])
    t.ok(await put(key, body));
  const anonymous = {
    AWS_ENDPOINT_URL: `http://${address}`,
    AWS_ENDPOINT_URL_S3: '',
    AWS_ACCESS_KEY_ID: '',
    AWS_SESSION_TOKEN: '',
  };
  const env = { ...anonymous, AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey };

  const own = await jsonFrom(trainOn(t, `s3://bucket${odd}`, ['--workers', 1], env));
  t.equal(own.digest, digest);
  t.ok(own.bus.bytes < bytes.length / 2, 'the worker fetched it');
  for (const directory of ['s3://bucket/p&q', 's3://bucket/p&q/'])
    t.match(await jsonFrom(trainOn(t, directory, [], env)), { digest });

  const { url: server } = await startNats(t);
  const [worker] = await startWorkers(t, server, 1, ['--data', 's3://bucket/in'], { env: anonymous });
  t.match(
    await jsonFrom(trainOn(t, `s3://bucket${odd}`, ['--server', server], env)),
    { digest },
    'no key travels',
  );
  t.match(worker.output.stderr, /403.*the driver is asked/);

  for (const [data, changes, cause] of [
    ['s3://bucket/nothing', {}, 'there is no such object'],
    ['s3://other/x', {}, 'NoSuchBucket'],
    ['s3://bucket/p&q2', { AWS_SECRET_ACCESS_KEY: 'wrong' }, 'check the keys'],
    ['s3://bucket/p&q2', anonymous, 'set AWS_ACCESS_KEY_ID'],
  ])
    t.match(await trainOn(t, data, [], { ...env, ...changes }), { status: 2, stderr: cause });
});
