/**
 * Follows the tutorial and each guide as a reader would: its `sh` and `js` blocks run in order in one shell, after the
 * tutorial's first block. No command may fail, and a block must print the lines that the page shows for it.
 * Only the ports differ from the page, so that tests can run side by side.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, dirname, join } from 'node:path';
import t from 'tap';
import { findNatsServer } from '#src/runtime/nats/binary';
import { scratch } from '../support/data.js';
import { blocksOf, fileNameOf, GUIDES, promisedBy, ROOT, TUTORIAL } from '../support/manual.js';

const PORTS = ['4222', '8080'];
const PAGE_TIMEOUT_MS = 200_000;

const runnable = (page) => blocksOf(page).filter(({ language }) => ['sh', 'js'].includes(language));
const [setUp] = runnable(TUTORIAL);
const natsServer = await findNatsServer((text) => t.comment(text));

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

function commandsFor({ language, code }) {
  if (language === 'sh') return code;
  const name = fileNameOf(code);
  return `cat > ${name ?? 'example.mjs'} <<'END_OF_FILE'\n${code}END_OF_FILE\n${name ? '' : 'node example.mjs\n'}`;
}

/** Runs a script in a process group of its own, and ends whatever is left of that group. */
async function runShell(script, cwd) {
  const PATH = [dirname(process.execPath), dirname(natsServer), process.env.PATH].join(delimiter);
  const env = { ...process.env, PATH, no_proxy: '127.0.0.1' };
  const shell = spawn('bash', ['-e', script], { cwd, env, detached: true, stdio: 'ignore' });
  const endGroup = () => {
    try {
      process.kill(-shell.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
  const timer = setTimeout(endGroup, PAGE_TIMEOUT_MS);
  process.once('exit', endGroup);
  const [status] = await once(shell, 'exit');
  clearTimeout(timer);
  process.off('exit', endGroup);
  endGroup();
  return status;
}

const linesOf = (text) => text.split('\n').map((line) => line.trim().replace(/\s+/g, ' '));

for (const page of [TUTORIAL, ...GUIDES]) {
  t.test(page, async (t) => {
    const { directory, path, write } = scratch(t);
    copyFileSync(join(ROOT, 'package.json'), path('package.json'));
    for (const name of ['dist', 'node_modules']) symlinkSync(join(ROOT, name), path(name));

    const blocks = page === TUTORIAL ? runnable(page) : [setUp, ...runnable(page)];
    const ports = await freePorts(PORTS.length);
    const withFreePorts = (text) =>
      text.replace(new RegExp(`\\b(${PORTS.join('|')})\\b`, 'g'), (port) => ports[PORTS.indexOf(port)]);
    const logs = blocks.map((_, i) => write(`block-${i}.log`, ''));
    const steps = blocks.map((block, i) => `exec >> '${logs[i]}' 2>&1\n${withFreePorts(commandsFor(block))}`);
    // The last `wait` hangs, and so fails the test, if the page leaves a process running.
    const status = await runShell(write('page.sh', [...steps, 'wait']), directory);

    const printed = logs.map((log) => readFileSync(log, 'utf8'));
    if (!t.equal(status, 0, 'every command succeeds', { lastOutput: printed.findLast(Boolean) })) return;
    for (const [i, { code, output }] of blocks.entries()) {
      const shown = linesOf([output, ...promisedBy(code)].join('\n')).filter((line) => line && line !== '…');
      if (shown.length === 0) continue;
      const missing = shown.filter((line) => !linesOf(printed[i]).includes(line));
      t.same(missing, [], `prints what it shows: ${code.split('\n')[0]}`, { printed: printed[i] });
    }
  });
}
