import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { scratch, synthetic } from '../support/data.js';
import {
  commandLineOf,
  descendantsOf,
  isAlive,
  needsProc,
  startThalweg,
  thalweg,
  until,
} from '../support/processes.js';

const { write, path } = scratch(t);
const data = write('data', synthetic({ rows: 30_000, features: 20, perRow: 3 }));
await thalweg(t, ['train', data, '-o', path('model')]);

/** A command that cannot end before `finish` is called, since nobody reads its output until then. */
async function heldOpen(t) {
  const { directory } = scratch(t);
  const args = ['predict', path('model'), data, '--probabilities', '--workers', 2, '--threads', 1];
  const driver = startThalweg(t, args, { env: { TMPDIR: directory } });
  driver.child.stdout.pause();
  await driver.event('loading');
  const finish = () => (driver.child.stdout.resume(), driver.exit);
  return { driver, directory, finish, family: descendantsOf(driver.pid) };
}

t.test('a run shows its token to nobody, and leaves nothing behind', needsProc, async (t) => {
  const { driver, directory, family, finish } = await heldOpen(t);
  const workers = driver.events().filter(({ event }) => event === 'worker-started');
  t.equal(workers.filter(({ pid }) => family.includes(pid)).length, 2, 'the events name the workers');

  const config = join(
    directory,
    readdirSync(directory, { recursive: true }).find((name) => name.endsWith('server.conf')),
  );
  t.equal(statSync(config).mode & 0o077, 0, 'only its owner can read the token');
  const [, token] = /token: "(\w{32,})"/.exec(readFileSync(config, 'utf8'));
  const commandLines = [driver.pid, ...family].map(commandLineOf).join('\n');
  t.match(commandLines, /-a 127\.0\.0\.1 /, 'the server listens on loopback');
  t.notOk(commandLines.includes(token), 'the token is on no command line');

  t.equal((await finish()).status, 0);
  t.strictSame(family.filter(isAlive), []);
  t.strictSame(readdirSync(directory), []);
});

t.test('a driver that is killed takes its server and workers with it', needsProc, async (t) => {
  const { driver, directory, family, finish } = await heldOpen(t);
  t.ok(family.length >= 3, 'there are two workers and a server');
  await Promise.all([driver.kill('SIGKILL'), finish()]);
  await until('the processes to end', () => !family.some(isAlive));
  t.strictSame(readdirSync(directory), []);
});

t.test('a server whose watchdog is killed is ended by the driver', needsProc, async (t) => {
  const { directory, family, finish } = await heldOpen(t);
  process.kill(
    family.find((pid) => commandLineOf(pid).includes('watchdog')),
    'SIGKILL',
  );
  await until('the server to go', () => readdirSync(directory).length === 0);
  await finish();
  await until('the processes to end', () => !family.some(isAlive));
  t.strictSame(readdirSync(directory), []);
});

for (const [name, file, status] of [
  ['training', data, 0],
  ['bad input', write('bad', ['1 1:1', '0 1:x']), 2],
]) {
  t.test(`${name} leaves no worker or temporary file`, async (t) => {
    const { directory } = scratch(t);
    const args = ['train', file, '--workers', 1, '--checkpoint-every', 2];
    const driver = startThalweg(t, args, { env: { TMPDIR: directory } });
    t.equal((await driver.exit).status, status);
    t.notOk(isAlive((await driver.event('worker-started')).pid));
    t.strictSame(readdirSync(directory), []);
  });
}
