/**
 * Runs every `js` block of the README and docs/. A page's blocks run in order, in one directory.
 * A block that starts with `// file: NAME` is written there instead. Comments of the form `// => TEXT` are the
 * lines that a block must print. A fragment that cannot run belongs in a `ts` block.
 */
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import t from 'tap';
import { scratch } from '../support/data.js';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));
const docs = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));
const captured = (text, pattern) => [...text.matchAll(pattern)].map(([, group]) => group);

const pages = ['README.md', ...docs.map((name) => `docs/${name}`)]
  .map((page) => [page, captured(readFileSync(join(ROOT, page), 'utf8'), /^```js\n(.*?)^```$/gms)])
  .filter(([, blocks]) => blocks.length > 0);

t.ok(pages.length >= 2, 'the examples are found');

for (const [page, blocks] of pages) {
  t.test(page, async (t) => {
    const { directory, path, write } = scratch(t);
    mkdirSync(path('node_modules'));
    symlinkSync(ROOT, path('node_modules/thalweg'));
    for (const [i, code] of blocks.entries()) {
      const name = /^\/\/ file: (\S+)/.exec(code)?.[1];
      const file = write(name ?? `example-${i + 1}.mjs`, code);
      if (name) continue;
      const options = { cwd: directory, timeout: 200_000 };
      const { stdout } = await promisify(execFile)(process.execPath, [file], options);
      const promised = captured(code, /\/\/ => (.*)/g);
      if (promised.length === 0) t.pass(`example ${i + 1} runs`);
      else t.same(stdout.trimEnd().split('\n'), promised, `example ${i + 1} prints what it says`);
    }
  });
}
