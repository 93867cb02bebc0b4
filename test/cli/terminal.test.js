import t from 'tap';
import { launch } from '#scenarios/rig/processes';
import { onPath } from '../support/browser.js';
import { scratch, synthetic } from '../support/data.js';
import { COMMAND } from '../support/processes.js';

const skip =
  process.platform === 'linux' && onPath('script')
    ? false
    : "there is no util-linux's script to make a terminal";

t.test('in a terminal, progress is one line, and the end says what to do next', { skip }, async (t) => {
  const { write, directory: cwd } = scratch(t);
  write('rows', synthetic({ rows: 200, features: 20, perRow: 5 }));
  const command = `'${process.execPath}' '${COMMAND}' train rows --solver lbfgs -o "my model"`;
  const { stdout } = await launch(t, 'script', ['-qec', command, '/dev/null'], {
    cwd,
    env: { TERM: 'xterm' },
  }).exit;
  const shown = stdout.split('\r\n').map((line) => line.split('\r\x1b[K').at(-1));
  t.ok(stdout.match(/\[Kiteration \d+, objective /g).length > 3);
  t.match(shown, [
    /^note: using the logistic loss/,
    /^loaded 200 rows/,
    /^converged after/,
    /^saved my model/,
    /^the logistic model has 20 features/,
    /^next: thalweg predict 'my model' /,
  ]);
});
