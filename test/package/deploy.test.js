/**
 * Runs the containers of deploy/ as processes, with their own arguments and environment. Only their addresses and the
 * places of their volumes are changed, to loopback and to scratch directories.
 */
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { parse, parseAllDocuments } from 'yaml';
import { launch } from '#scenarios/rig/processes';
import { findNatsServer } from '#src/runtime/nats/binary';
import { scratch, tableT } from '../support/data.js';
import { COMMAND, thalweg, until } from '../support/processes.js';
import { ROOT } from './support.js';

/** Unless it is quoted, the server's configuration takes this for a number. */
const TOKEN = '12345678';
const NATS_CONF = join(ROOT, 'deploy/kubernetes/nats.conf');
const textOf = (file) => readFileSync(join(ROOT, 'deploy', file), 'utf8');
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));

function fromCompose() {
  const given = { THALWEG_TOKEN: TOKEN, DATA_DIR: 'data' };
  const text = textOf('compose.yaml').replace(/\$\{(\w+):\?[^}]*\}/g, (_, name) => given[name]);
  const { services } = parse(text, { merge: true });
  const containers = mapValues(services, ({ command, environment, volumes = [] }) => ({
    args: command,
    env: mapValues(environment, String),
    mounts: volumes.map((volume) => volume.split(':')[1].replace('/nats.conf', '')),
  }));
  const [, , ...check] = services.worker.healthcheck.test;
  const isReady = async (t, port, declared) => {
    const args = check.map((arg) => arg.replace(`:${declared}/`, `:${port}/`));
    return (await launch(t, process.execPath, args).exit).status === 0;
  };
  return { ...containers, server: 'nats:4222', isReady };
}

const objects = parse(textOf('kubernetes/kustomization.yaml')).resources.flatMap((file) =>
  parseAllDocuments(textOf(`kubernetes/${file}`)).map((document) => document.toJS()),
);
const objectOf = (kind) => objects.find((object) => object.kind === kind);
const containerOf = (kind) => objectOf(kind).spec.template.spec.containers[0];

function fromKubernetes() {
  const containers = mapValues({ nats: 'StatefulSet', worker: 'Deployment', driver: 'Job' }, (kind) => {
    const { args, env: variables, resources, volumeMounts } = containerOf(kind);
    const env = {};
    for (const { name, value, valueFrom } of variables)
      if (valueFrom) env[name] = valueFrom.secretKeyRef ? TOKEN : resources.requests.cpu;
      else env[name] = value.replace(/\$\((\w+)\)/g, (whole, earlier) => env[earlier] ?? whole);
    return { args, env, mounts: volumeMounts.map(({ mountPath }) => mountPath) };
  });
  const { metadata, spec } = objectOf('Service');
  const { livenessProbe, readinessProbe, ports } = containerOf('Deployment');
  const isReady = async (_, port, declared) => {
    const passes = async ({ httpGet }) =>
      ports.some(({ name, containerPort }) => name === httpGet.port && containerPort === declared) &&
      (await fetch(`http://127.0.0.1:${port}${httpGet.path}`)).ok;
    return (await passes(livenessProbe)) && passes(readinessProbe);
  };
  return { ...containers, server: `${metadata.name}:${spec.ports[0].port}`, isReady };
}

/** Gives a container's volumes directories, and points its arguments and variables at them. */
function mounted(t, { args, env, mounts }) {
  const { path } = scratch(t);
  for (const mount of mounts) mkdirSync(path(mount), { recursive: true });
  const moved = (text) => (mounts.some((mount) => `${text}/`.startsWith(`${mount}/`)) ? path(text) : text);
  return { args: args.map(moved), env: mapValues(env, moved) };
}

const after = (args, flag) => args[args.indexOf(flag) + 1];
const printed = async (running, pattern) =>
  (await running.waitUntil(`it printed ${pattern}`, () => pattern.exec(running.output.stderr)))[1];

for (const [name, manifest] of Object.entries({ Compose: fromCompose(), Kubernetes: fromKubernetes() })) {
  t.test(`${name}: the command knows every variable`, async (t) => {
    for (const { args, env } of [manifest.worker, manifest.driver]) {
      const { stdout } = await thalweg(t, [args[0], '--help']);
      const known = stdout.match(/THALWEG_\w+/g);
      const unknown = Object.keys(env).filter((each) => each.startsWith('THALWEG_') && !known.includes(each));
      t.same(unknown, [], args[0]);
      t.equal(env.THALWEG_SERVER, manifest.server);
    }
  });

  t.test(`${name}: the containers train a model`, async (t) => {
    const [nats, worker, driver] = ['nats', 'worker', 'driver'].map((each) => mounted(t, manifest[each]));
    copyFileSync(NATS_CONF, after(nats.args, '--config'));
    const binary = await findNatsServer((text) => t.comment(text));
    const server = launch(t, binary, [...nats.args, '-a', '127.0.0.1', '-p', -1], { env: nats.env });
    const THALWEG_SERVER = await printed(server, /client connections on (\S+).*Server is ready/s);
    const start = ({ args, env }, changes) =>
      launch(t, process.execPath, [COMMAND, ...args], { env: { ...env, THALWEG_SERVER, ...changes } });

    const working = start(worker, { THALWEG_HEALTH: '0', THALWEG_LISTEN: '127.0.0.1' });
    const port = await printed(working, /health at http:\/\/127\.0\.0\.1:(\d+)/);
    await printed(working, /worker (\S+) is ready/);
    const isReady = () => manifest.isReady(t, port, Number(worker.env.THALWEG_HEALTH.split(':').at(-1)));
    t.ok(await isReady(), 'the probes pass');

    const tokenless = await start({ args: ['status'] }, { THALWEG_TOKEN: '' }).exit;
    t.match(tokenless.stderr, /authoriz|token/i, 'the server wants the token');
    t.equal((await start(driver).exit).status, 2, 'no data is the status that fails a Job');

    writeFileSync(driver.args[1], `${tableT().join('\n')}\n`);
    const { status, stderr } = await start(driver).exit;
    t.equal(status, 0, 'the driver succeeds', { stderr });
    t.ok(existsSync(after(driver.args, '-o')), 'and leaves a model');

    await server.kill();
    t.ok(await until('the probes to fail', async () => !(await isReady())), 'no server, not ready');
  });
}

t.test("the kubelet can reach a worker's probes", async (t) => {
  t.match(fromKubernetes().worker.env.THALWEG_HEALTH, /^0\.0\.0\.0:/);
});

t.test('the Job ignores the status of a driver that was stopped by a signal', async (t) => {
  const { rules } = objectOf('Job').spec.podFailurePolicy;
  const { stdout } = await thalweg(t, ['train', '--help']);
  const status = Number(/checkpoint\s+and\s+exit\s+with\s+(\d+)/.exec(stdout)[1]);
  t.equal(rules.find(({ onExitCodes }) => onExitCodes?.values.includes(status)).action, 'Ignore');
});
