import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { lack } from '#scenarios/network/index';
import { launch } from '#scenarios/rig/processes';
import { scratch, synthetic } from '../support/data.js';
import { descendantsOf, isAlive, needsProc, until } from '../support/processes.js';

const MAIN = fileURLToPath(import.meta.resolve('#scenarios/main'));
const needsNamespaces = { skip: lack() ?? false };

t.jobs = 3;

function start(t, name, flags, env) {
  const [temporary, out] = [scratch(t), scratch(t)];
  const args = [MAIN, name, ...flags, '--out', out.directory];
  const running = launch(t, process.execPath, args, { env: { TMPDIR: temporary.directory, ...env } });
  const leftovers = () => readdirSync(temporary.directory);
  return { ...running, leftovers, page: () => readFileSync(out.path('report.html'), 'utf8') };
}

async function finish(t, story, claims) {
  const { status, stdout, stderr } = await story.exit;
  t.equal(status, 0, 'it ends well', { stdout, stderr });
  t.equal(stdout.match(/^holds: /gm)?.length, claims);
  t.match(story.page(), '<polyline');
  t.strictSame(story.leftovers(), []);
  return { stdout, stderr };
}

t.test('solvers, on a file of the user', async (t) => {
  const data = scratch(t).write('<b>.svm', synthetic({ rows: 400, features: 20, perRow: 5 }));
  const story = start(t, 'solvers', ['--data', data, '--scale', 0.3]);
  const { stdout } = await finish(t, story, 2);
  for (const name of ['TRON', 'L-BFGS', 'SGD', 'Adagrad', 'ADMM', 'Hedging', 'Averaging']) {
    t.match(stdout, `| ${name} `);
    t.match(story.page(), `>${name}</text>`);
  }
  t.notMatch(story.page(), '<b>');
});

t.test('preemption', async (t) => {
  const { stdout, stderr } = await finish(t, start(t, 'preemption', ['--scale', 0.25]), 4);
  t.match(stdout, 'is that of a calm run');
  t.match(stderr, /SIGKILL to worker (\w+).*worker-late \1.*recovered.*worker-lost \1/s);
});

t.test(
  'soak, briefly',
  { skip: !process.env.THALWEG_TEST_ALL && 'THALWEG_TEST_ALL is not set' },
  async (t) => {
    const { stdout } = await finish(t, start(t, 'soak', ['--scale', 0.02, '--seed', 2]), 4);
    t.match(stdout, /through [1-9]\d* faults, all \d+ digests are those of calm runs/);
  },
);

t.test('network', needsNamespaces, async (t) => {
  const { stderr } = await finish(t, start(t, 'network', ['--scale', 0.25]), 7);
  t.match(stderr, /cable of worker (\w+) is pulled.*worker-late \1.*plugged in.*worker-(back|joined) \1/s);
});

t.test('network says what it needs', async (t) => {
  const { status, stderr } = await start(t, 'network', [], { PATH: scratch(t).directory }).exit;
  t.equal(status, 1);
  t.match(stderr, /^network: this scenario needs (Linux|the program ip .*iproute2)/);
});

t.test(
  'an interrupted network leaves nothing',
  { skip: needsNamespaces.skip || needsProc.skip },
  async (t) => {
    const story = start(t, 'network', []);
    await story.waitUntil('a worker has joined', () => story.output.stderr.includes('worker-joined'));
    const started = descendantsOf(story.pid);
    t.ok(started.length >= 9, 'the hub, the server, and two machines with their workers');
    t.equal((await story.kill('SIGINT')).status, 130);
    await until('its processes to end', () => !started.some(isAlive));
    t.strictSame(story.leftovers(), []);
  },
);
