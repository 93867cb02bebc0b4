/**
 * Runs the `js` blocks of the README and the reference. A page's blocks run in order, in one directory.
 * A fragment that cannot run belongs in a `ts` block. guides.slow.test.js runs the tutorial and the guides.
 */
import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { promisify } from 'node:util';
import t from 'tap';
import { scratch } from '../support/data.js';
import { blocksOf, fileNameOf, GUIDES, PAGES, promisedBy, ROOT, TUTORIAL } from '../support/manual.js';

const pages = PAGES.filter((page) => page !== TUTORIAL && !GUIDES.includes(page))
  .map((page) => [page, blocksOf(page).filter(({ language }) => language === 'js')])
  .filter(([, blocks]) => blocks.length > 0);

t.ok(pages.length >= 2, 'the examples are found');

for (const [page, blocks] of pages) {
  t.test(page, async (t) => {
    const { directory, path, write } = scratch(t);
    mkdirSync(path('node_modules'));
    symlinkSync(ROOT, path('node_modules/thalweg'));
    for (const [i, { code }] of blocks.entries()) {
      const name = fileNameOf(code);
      const file = write(name ?? `example-${i + 1}.mjs`, code);
      if (name) continue;
      const options = { cwd: directory, timeout: 200_000 };
      const { stdout } = await promisify(execFile)(process.execPath, [file], options);
      const promised = promisedBy(code);
      if (promised.length === 0) t.pass(`example ${i + 1} runs`);
      else t.same(stdout.trimEnd().split('\n'), promised, `example ${i + 1} prints what it says`);
    }
  });
}
