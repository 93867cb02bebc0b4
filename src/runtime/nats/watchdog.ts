/**
 * A process that owns a private nats-server. Its channel to the driver closes however the driver ends, SIGKILL
 * included, and it then stops the server and any workers, and removes the server's files.
 */
import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export type WatchdogReport = { server: string; token: string; directory: string } | { failure: string };
/** The workers that are running now. */
export type WatchdogOrder = { workers: number[] };

const MOST_QUICK_RESTARTS = 3;
const QUICK_MS = 5000;

const [binary] = process.argv.slice(2);
const directory = mkdtempSync(join(tmpdir(), 'thalweg-nats-'));
const token = randomBytes(24).toString('hex');
const config = join(directory, 'server.conf');
let server: ChildProcess | undefined;
let workers: number[] = [];
let port = -1;
let quickRestarts = 0;
let ending = false;

const report = (what: WatchdogReport) => process.connected && process.send?.(what, () => undefined);

function start(): void {
  const startedMs = Date.now();
  const args = ['-c', config, '-a', '127.0.0.1', '-p', `${port}`, '--ports_file_dir', directory];
  const child = (server = spawn(binary, args, { stdio: ['ignore', 'ignore', 'pipe'] }));
  let lastWords = '';
  child.stderr.on('data', (text: Buffer) => (lastWords = text.toString().trim().split('\n').at(-1) ?? ''));
  child.on('error', (error) => (lastWords = error.message));
  child.on('close', () => {
    server = undefined;
    quickRestarts = Date.now() - startedMs < QUICK_MS ? quickRestarts + 1 : 0;
    if (ending) process.exit();
    else if (port > 0 && quickRestarts <= MOST_QUICK_RESTARTS) start();
    else report({ failure: `nats-server ended: ${lastWords || 'it gave no reason'}` });
  });
}

function announceWhenListening(): void {
  try {
    const name = readdirSync(directory).find((file) => file.endsWith('.ports')) ?? 'none';
    const [url] = (JSON.parse(readFileSync(join(directory, name), 'utf8')) as { nats: string[] }).nats;
    port = Number(new URL(url).port);
    report({ server: url, token, directory });
  } catch {
    if (server) setTimeout(announceWhenListening, 3);
  }
}

function end(): void {
  ending = true;
  for (const pid of workers.splice(0)) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It saw the driver go first.
    }
  }
  if (!server?.kill('SIGKILL')) process.exit();
}

process.on('exit', () => rmSync(directory, { recursive: true, force: true }));
process.on('message', (order: WatchdogOrder) => (workers = order.workers));
for (const cue of ['disconnect', 'SIGTERM', 'SIGINT', 'SIGHUP']) process.on(cue, end);
writeFileSync(config, `authorization { token: "${token}" }\n`, { mode: 0o600 });
start();
announceWhenListening();
if (!process.connected) end();
