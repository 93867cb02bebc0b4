import { existsSync } from 'node:fs';
import t from 'tap';
import { scratch, tableT } from '../support/data.js';
import { startNats, thalweg } from '../support/processes.js';

const { write, path, directory } = scratch(t);
write('T', tableT());
write('bad', ['1 1:1', '0 6:2x']);
write('huge', ['1 1:4e200', '0 1:-1']);
const run = (t, line) => thalweg(t, line.split(' '), { cwd: directory });
await run(t, 'train T --loss squared -o model');

for (const [line, status, cause] of [
  ['fly', 2, /unknown command/],
  ['train', 2, /missing required argument/],
  ['train T --bogus', 2, /--bogus/],
  ['train T --l2 much', 2, /--l2.*not a number/],
  ['train T --max-iterations 1.5', 2, /--max-iterations must be a whole number/],
  ['train T -c 0', 2, /: -c must be .* above 0/],
  ['train T --grid 3', 2, /--grid must be .*4x2/],
  ['train T --workers 1 --server nats://127.0.0.1:1', 2, /not both/],
  ['train T --events no/events', 2, /cannot write events/],
  ['train T -o T', 2, /it is the data/],
  ['train missing', 2, /missing: no such file/],
  ['train bad --quiet -o never', 2, /bad:2: .*2x/],
  ['predict T T', 2, /not a Thalweg model/],
  ['predict model T --probabilities --quiet', 2, /no probabilities/],
  ['predict model T --probabilities --scores', 2, /cannot be used with/],
  ['export model --format yaml', 2, /yaml/],
  ['worker', 2, /--server/],
  ['train huge --quiet -o never', 1, /numerical error/],
]) {
  t.test(`${line} exits with ${status}`, async (t) => {
    const found = await run(t, line);
    t.strictSame([found.status, found.stdout, existsSync(path('never'))], [status, '', false]);
    t.match(found.stderr, /^thalweg: .*\n(\(Did you mean .*\n)?$/, 'one message, and no stack trace');
    t.match(found.stderr, cause);
  });
}

t.test('asking for help is no failure', async (t) => {
  t.match(await run(t, 'train --help'), { status: 0, stdout: /--loss/ });
});

t.test('a server that refuses the token, or has stopped, is named in one line', async (t) => {
  const server = await startNats(t, { args: ['--auth', 'right'] });
  const refused = await run(t, `train T --server ${server.url} --token wrong`);
  t.match(refused.stderr, /^thalweg: .*(token|credentials|authoriz).*\n$/i);
  t.not(refused.status, 0);
  await server.kill();
  const stderr = new RegExp(`^thalweg: .*${server.port}.*\n$`);
  t.match(await run(t, `train T --server ${server.url}`), { status: 1, stderr });
});
