import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { withReport } from '#scenarios/report';
import { scratch } from '../support/data.js';
import { launch } from '#scenarios/rig/processes';

const MAIN = fileURLToPath(new URL('../../dist/scenarios/main.js', import.meta.url));
const scenario = (t, args, options) => launch(t, process.execPath, [MAIN, ...args], options).exit;

const RUNS = {
  'least-squares': [
    '--scale 0.02 --iterations 6 --only single,same',
    [/^holds: the loss at zero weights/m, /^reproduces: one batch alone is overfitted/m],
  ],
  softmax: [
    '--scale 0.1 --rows 200 --iterations 4 --only same,next',
    [/^holds: the loss at zero weights is log 10/m, /reproduces?: searching on another batch .* \d.*%/],
  ],
  transport: ['--points 300', [/^300 points a side/m, /^holds: both solvers find the same/m]],
};
for (const [name, [flags, lines]] of Object.entries(RUNS)) {
  t.test(`${name} checks its claims and writes its report`, async (t) => {
    const { directory, path } = scratch(t);
    const args = [name, ...flags.split(' '), '--out', path('out')];
    const { status, stdout } = await scenario(t, args, { env: { TMPDIR: directory } });
    t.equal(status, 0);
    for (const line of lines) t.match(stdout, line);
    t.match(readFileSync(path('out/report.html'), 'utf8'), /<td[^>]*>holds<.*<polyline/s);
    t.same(readdirSync(directory), ['out'], 'nothing else is left');
  });
}

t.test('with no name there is a list, and a bad flag is named', async (t) => {
  t.match(await scenario(t, []), { status: 0, stdout: /least-squares.*softmax.*transport/s });
  t.match(await scenario(t, ['softmax', '--scale', '0']), {
    status: 2,
    stderr: /^softmax: --scale takes a number above 0/,
  });
});

t.test('a claim that does not hold fails the scenario, and is in its report', async (t) => {
  const { directory: out, path } = scratch(t);
  const fill = async (report) => {
    report.compare(false, 'theirs');
    report.claim(false, 'ours <b>');
  };
  await t.rejects(withReport({ title: 'Test', out, quiet: true }, fill), {
    message: /^this does not hold: ours <b>$/,
  });
  t.match(
    readFileSync(path('report.html'), 'utf8'),
    /does not reproduce.*theirs.*DOES NOT HOLD.*ours &#60;b/s,
  );
});
