/**
 * Preloaded into a command, which then signals itself at the nth event of a kind: SIGNAL_AT="SIGKILL checkpoint 2".
 * The `--events` file is read before each promise's continuation, so the job gets no further than its next `await`.
 */
import { openSync, readSync } from 'node:fs';
import { promiseHooks } from 'node:v8';

const [signal, kind, nth] = process.env.SIGNAL_AT.split(' ');

function signalAtEventIn(path) {
  const file = openSync(path, 'a+');
  const buffer = Buffer.alloc(1 << 20);
  let seen = 0;
  const stop = promiseHooks.onBefore(() => {
    // Each read goes on from where the last one ended.
    const bytes = readSync(file, buffer);
    if (bytes === 0) return;
    const lines = buffer.toString('utf8', 0, bytes).split('\n').slice(0, -1);
    seen += lines.filter((line) => JSON.parse(line).event === kind).length;
    if (seen < Number(nth)) return;
    stop();
    process.kill(process.pid, signal);
  });
}

// The command's own threads and children load this too, and have no such flag.
const flag = process.argv.lastIndexOf('--events');
if (flag >= 0) signalAtEventIn(process.argv[flag + 1]);
