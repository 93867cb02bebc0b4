import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:tls';
import { connect as dial } from 'node:net';
import { pipeline } from 'node:stream';
import { nkeys } from 'nats';
import t from 'tap';
import { connect } from '#src/index';
import { said } from '../fleet/support.js';
import { scratch } from '../support/data.js';
import { smallJob } from '../support/faults.js';
import { jsonFrom, startNats, startWorkers, thalweg } from '../support/processes.js';

const job = await smallJob(t);
const { path, write, directory } = scratch(t);
t.jobs = 2;

async function trainsThrough(t, url, flags = [], options = {}) {
  await startWorkers(t, url, 1, flags, options);
  const summary = await jsonFrom(thalweg(t, [...job.command, '--server', url, ...flags], options));
  t.match(summary, { digest: job.digest, workers: 1 });
}

const refused = (t, options, message) =>
  t.rejects(
    connect(options).then((cluster) => cluster.close()),
    { message },
    `refused: ${message.source}`,
  );

t.test('several servers, of which the first is dead', async (t) => {
  const [dead, alive] = await Promise.all([startNats(t), startNats(t)]);
  await dead.kill();
  await trainsThrough(t, `${dead.url},${alive.url}`);
  const ended = await thalweg(t, ['status', '--server', dead.url]);
  t.match(ended, { status: 1, stderr: `NATS at 127.0.0.1:${dead.port}: nothing is listening there` });
  await refused(t, { server: alive.url, tls: true }, /does not offer TLS/);
  await refused(t, { server: `http://127.0.0.1:${alive.port}` }, /is not a server address/);
});

t.test('a token', async (t) => {
  const { url, port } = await startNats(t, { config: 'authorization { token: "sesame" }' });
  await trainsThrough(t, url, [], { env: { THALWEG_TOKEN: 'sesame' } });
  for (const flags of [[url, '--token', 'sesame'], [`nats://sesame@127.0.0.1:${port}`]])
    t.equal((await jsonFrom(thalweg(t, ['status', '--json', '--server', ...flags]))).workers.length, 1);
  await refused(t, { server: url }, /refused the credentials; see --token/);
  await refused(t, { server: `nats://barley@127.0.0.1:${port}` }, /^(?!.*barley).*refused the credentials/);
});

function jwt(issuer, subject, nats, exp) {
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString('base64url');
  const claims = {
    iat: 1,
    exp,
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    nats: { ...nats, version: 2 },
  };
  const signed = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
}

const UNLIMITED = { subs: -1, data: -1, payload: -1 };

function credentialsFrom(account, name, expiry) {
  const user = nkeys.createUser();
  const block = (title, text) => [`-----BEGIN ${title}-----`, text, `------END ${title}------`, ''];
  return write(name, [
    ...block('NATS USER JWT', jwt(account, user, { type: 'user', ...UNLIMITED }, expiry)),
    ...block('USER NKEY SEED', Buffer.from(user.getSeed()).toString()),
  ]);
}

t.test('a credentials file, for an account that has no JetStream on a server that does', async (t) => {
  const [operator, account, system] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createAccount()];
  const claims = { type: 'account', limits: { ...UNLIMITED, conn: -1 } };
  const accounts = [account, system].map(
    (each) => `${each.getPublicKey()}: "${jwt(operator, each, claims)}"`,
  );
  const config = `
    operator: "${jwt(operator, operator, { type: 'operator' })}"
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload: { ${accounts.join(', ')} }`;
  const { url: server } = await startNats(t, { config, jetstream: true });
  await trainsThrough(t, server, ['--credentials', credentialsFrom(account, 'good')]);
  await refused(t, { server }, /refused the credentials/);

  // It is given longer if it starts too slowly to connect in time.
  let worker;
  for (let seconds = 4; !worker; seconds *= 2) {
    const brief = credentialsFrom(account, 'brief', Math.ceil(Date.now() / 1000) + seconds);
    [worker] = await startWorkers(t, server, 1, ['--credentials', brief]).catch(() => []);
  }
  await said(worker, /refuses the credentials; trying again/);
  credentialsFrom(account, 'brief');
  t.ok(await said(worker, /connected to the NATS server/), 'a file that is renewed is read again');
  await refused(
    t,
    { server, credentials: credentialsFrom(nkeys.createAccount(), 'foreign') },
    /refused the credentials/,
  );
  await refused(t, { server, credentials: path('absent') }, /cannot read .*absent: no such file/);
  await refused(t, { server, credentials: write('junk', 'junk') }, /junk is not a NATS credentials file/);
});

const openssl = (args) => spawnSync('openssl', args.split(' '), { cwd: directory }).status === 0;

t.test('TLS with a client certificate', { skip: !openssl('version') && 'there is no openssl' }, async (t) => {
  const certify = (name, address) => {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    openssl(`req -x509 ${key} -out ${name}.pem -subj /CN=${name} -addext subjectAltName=IP:${address}`);
    return { ca: path(`${name}.pem`), cert: path(`${name}.pem`), key: path(`${name}.key`) };
  };
  const serve = ({ ca, cert, key }) =>
    startNats(t, {
      config: `tls { cert_file: "${cert}", key_file: "${key}", ca_file: "${ca}", verify: true }`,
    });
  const [tls, misnamed] = [certify('right', '127.0.0.1'), certify('misnamed', '127.0.0.2')];
  const [{ url: server, port }, elsewhere] = await Promise.all([serve(tls), serve(misnamed)]);
  await trainsThrough(t, `tls://127.0.0.1:${port}`, [
    '--tls-ca',
    tls.ca,
    '--tls-cert',
    tls.cert,
    '--tls-key',
    tls.key,
  ]);
  await refused(t, { server, tls: true }, /certificate is not trusted.*--tls-ca/);
  await refused(t, { server, tls: { ca: tls.ca } }, /client certificate.*--tls-cert/);
  await refused(t, { server, tls: { ...tls, key: misnamed.key } }, /cannot use the TLS files/);
  await refused(t, { server: elsewhere.url, tls: misnamed }, /does not match/);

  // Debian's server is too old for handshake_first, so a proxy takes the handshake before the server's greeting.
  const plain = await startNats(t, {
    config: `tls { cert_file: "${tls.cert}", key_file: "${tls.key}" }\nallow_non_tls: true`,
  });
  const proxy = createServer({ cert: readFileSync(tls.cert), key: readFileSync(tls.key) }, (near) =>
    pipeline(near, dial(plain.port, '127.0.0.1'), near, () => undefined),
  );
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  await trainsThrough(t, `127.0.0.1:${proxy.address().port}`, ['--tls-ca', tls.ca]);
});
