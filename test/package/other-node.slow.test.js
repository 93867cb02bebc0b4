/** The built command under a release of Node that did not build it. `.ci/run` fetches one. */
import { join } from 'node:path';
import t from 'tap';
import { near } from '../support/assertions.js';
import { scratch, tableT } from '../support/data.js';
import { NATIVE, ROOT, run } from './support.js';

const node = process.env.THALWEG_OTHER_NODE;
const skip = node ? false : 'THALWEG_OTHER_NODE does not name another release of Node';

t.test('the command trains on another release of Node, alone and with workers', { skip }, async (t) => {
  const { directory, write } = scratch(t);
  t.not((await run(directory, [node, '--version'])).stdout.trim(), process.version);
  const command = [node, join(ROOT, 'dist/bin/thalweg.js'), 'train', write('data', tableT()), '--l2', '0'];
  for (const flags of [[], ['--workers', '2']]) {
    const summary = JSON.parse((await run(directory, [...command, '--json', ...flags])).stdout);
    near(t, summary.objective, 0.562335, 2e-6);
    t.match(summary.kernels, NATIVE);
  }
});
