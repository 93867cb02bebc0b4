import { spawnSync } from 'node:child_process';
import { nkeys } from 'nats';
import t from 'tap';
import { connect } from '#src/index';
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

function jwt(issuer, subject, nats) {
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString('base64url');
  const claims = {
    iat: 1,
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    nats: { ...nats, version: 2 },
  };
  const signed = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
}

const UNLIMITED = { subs: -1, data: -1, payload: -1 };

function credentialsFrom(account, name) {
  const user = nkeys.createUser();
  const block = (title, text) => [`-----BEGIN ${title}-----`, text, `------END ${title}------`, ''];
  return write(name, [
    ...block('NATS USER JWT', jwt(account, user, { type: 'user', ...UNLIMITED })),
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
});
