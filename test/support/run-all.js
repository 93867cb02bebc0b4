/**
 * Runs the test files that are named, or all of them, several at once. tap's own runner does the same, but its module
 * loader costs each file two seconds. The last line has the counts.
 */
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inLanes } from '#src/runtime/sync';

/** Many files spend their time waiting for a heartbeat or a lease. */
const LANES = availableParallelism() + 2;
/** These go first, so that none of them is left running alone at the end. */
const LONGEST = /gap\/hard|fleet|chaos|browser|faults|optima|cluster|scenarios|package|docs|table|ranking/;
/** tap's own limit cannot end a file that never yields. */
const KILL_AFTER_MS = process.env.THALWEG_TEST_ALL ? 4_000_000 : 700_000;
const RUN_FILE = fileURLToPath(new URL('run-file.js', import.meta.url));

function allFiles() {
  const names = readdirSync('test', { recursive: true }).filter((name) => name.endsWith('.test.js'));
  return names
    .map((name) => join('test', name))
    .sort((a, b) => LONGEST.test(b) - LONGEST.test(a) || a.localeCompare(b));
}

const totals = { pass: 0, fail: 0, skip: 0 };

async function runFile(file) {
  const startedMs = performance.now();
  const env = { TAP_TIMEOUT: '300', ...process.env };
  const options = { env, timeout: KILL_AFTER_MS, killSignal: 'SIGKILL', maxBuffer: Infinity };
  const [error, stdout, stderr] = await new Promise((resolve) =>
    execFile(process.execPath, [RUN_FILE, file], options, (...outcome) => resolve(outcome)),
  );
  const summary = /^# \{ total:.*/m.exec(stdout)?.[0] ?? '';
  const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(summary)?.[1] ?? 0);
  const isSound = !error && count('fail') === 0 && count('total') > 0;
  totals.pass += count('pass');
  totals.skip += count('skip');
  // A file that breaks without a failing assertion is still a failure.
  if (!isSound) totals.fail += Math.max(1, count('fail'));

  const seconds = ((performance.now() - startedMs) / 1000).toFixed(1);
  const skips = stdout.match(/ok \d+ .*# SKIP.*/g) ?? [];
  const details = isSound ? skips.map((line) => `    ${line}`) : [stdout, stderr, error?.signal ?? ''];
  console.log([`${isSound ? 'ok' : 'not ok'} ${file} (${seconds} s)`, ...details].join('\n'));
}

await inLanes(process.argv.length > 2 ? process.argv.slice(2) : allFiles(), LANES, runFile);
console.log(`${totals.pass} passed, ${totals.fail} failed, ${totals.skip} skipped`);
process.exitCode = totals.fail === 0 && totals.pass > 0 ? 0 : 1;
