/**
 * Preloaded into a command, which then signals itself as it writes the nth event of a kind to its `--events` file:
 * SIGNAL_AT="SIGKILL checkpoint 2".
 */
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const [signal, kind, nth] = process.env.SIGNAL_AT.split(' ');
const { appendFileSync } = fs;
let seen = 0;

fs.appendFileSync = (path, line) => {
  appendFileSync(path, line);
  if (line && JSON.parse(line).event === kind && ++seen === Number(nth)) process.kill(process.pid, signal);
};
syncBuiltinESMExports();
