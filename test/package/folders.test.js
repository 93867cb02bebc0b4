import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ACTOR_KINDS } from '#actors/index';
import { ROOT } from './support.js';

const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');

/** The names in the first column of a section's table. */
function namesUnder(heading) {
  const [section] = page.split(`\n## ${heading}\n`)[1].split('\n## ');
  return [...section.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/[\w/]+/g));
}

t.test('the architecture page has every folder and every kind of actor', async (t) => {
  const folders = readdirSync(join(ROOT, 'src'), { withFileTypes: true }).filter((entry) =>
    entry.isDirectory(),
  );
  t.same(
    [...namesUnder('The folders'), 'src/build'].sort(),
    ['actors', ...folders.map(({ name }) => `src/${name}`)].sort(),
  );
  t.same(namesUnder('Actors').sort(), ACTOR_KINDS.map(({ name }) => name).sort());
});
