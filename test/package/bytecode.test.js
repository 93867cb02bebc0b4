/** The bytecode that the build saves is of use only if a new process takes it, and V8 refuses it without a word. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ROOT, run } from './support.js';

const BIN = join(ROOT, 'dist/bin');
const LOAD = `
  const { readFileSync } = require('node:fs');
  const cachedData = readFileSync(process.argv[1]);
  console.log(new (require('node:vm').Script)(readFileSync('command.js', 'latin1'), { cachedData }).cachedDataRejected);`;

t.test('a new process takes the saved bytecode of the command', async (t) => {
  const saved = readdirSync(BIN).find((name) => name.startsWith(`command-${process.version}-`));
  t.equal((await run(BIN, [process.execPath, '-e', LOAD, saved])).stdout, 'false\n');
});
