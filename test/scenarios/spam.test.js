import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import t from 'tap';
import { scratch } from '../support/data.js';

const MAIN = fileURLToPath(new URL('../../dist/scenarios/main.js', import.meta.url));

async function spam(t, ...args) {
  const { directory } = scratch(t);
  const options = { cwd: directory, env: { ...process.env, TMPDIR: directory } };
  const { stdout } = await promisify(execFile)(process.execPath, [MAIN, 'spam', ...args], options);
  t.same(readdirSync(directory), [], 'no file is left');
  return { stdout, digest: /^digest ([0-9a-f]{64})$/m.exec(stdout)[1] };
}

t.test('the spam filter is accurate, and the same on two workers', async (t) => {
  const alone = await spam(t);
  const [, percent] = /held-out accuracy ([\d.]+)% \(\d+ of 1209 e-mails\)/.exec(alone.stdout);
  t.ok(Number(percent) > 98, `the accuracy is ${percent}%`);

  const spread = await spam(t, '--workers', '2');
  t.match(spread.stdout, 'on 2 worker');
  t.equal(spread.digest, alone.digest);
});

t.test('a bad number of workers is refused', async (t) => {
  await t.rejects(spam(t, '--workers', '0'), { code: 1, stderr: /^spam: workers/ });
});
