import { readFileSync } from 'node:fs';
import t from 'tap';
import { optionReference, PAGE } from '#scenarios/option-reference';
import { thalweg } from '../support/processes.js';

const page = readFileSync(PAGE, 'utf8');

t.equal(
  page,
  await optionReference(),
  'the page is current; if not, run `npm run scenario -- option-reference`',
);

t.test("each command's section has the flags of its help", async (t) => {
  const commands = (await thalweg(t, ['--help'])).stdout.match(/(?<=^ {2})\w+(?= \[options\])/gm);
  t.ok(commands.includes('train'));
  for (const command of commands) {
    const section = page.split(/^## /m).find((each) => each.startsWith(`${command}\n`));
    const flags = (await thalweg(t, [command, '--help'])).stdout.match(/(?<=^ {2}(?:-\w, )?)--[\w-]+/gm);
    const isListed = (flag) => new RegExp(`${flag.replace('no-', '(no-)?')}[ \`]`).test(section);
    t.same(
      flags.filter((flag) => !isListed(flag)),
      ['--help'],
      command,
    );
  }
});
