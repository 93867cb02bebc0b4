import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import t from 'tap';
import { captured, GUIDES, PAGES, read, ROOT, TUTORIAL } from '../support/manual.js';

const WORD_LIMIT = 8000;

const proseOf = (page) => read(page).replace(/^```.*?^```$/gms, '');

/** The anchors that GitHub gives a page's headings. A repeated one gets -1, -2 and so on. */
function anchorsOf(page) {
  const slugs = captured(proseOf(page), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, i) => {
    const earlier = slugs.slice(0, i).filter((other) => other === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}

function linksOf(page) {
  return captured(proseOf(page).replace(/`[^`\n]*`/g, ''), /\]\(([^)\s]+)\)/g)
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => {
      const [path, anchor] = link.split('#');
      return { link, anchor, file: path ? posix.join(posix.dirname(page), path) : page };
    });
}

const resolves = ({ file, anchor }) =>
  existsSync(join(ROOT, file)) && (!anchor || anchorsOf(file).includes(anchor));

t.test('every relative link and anchor resolves', async (t) => {
  for (const page of PAGES) {
    const broken = linksOf(page).filter((link) => !resolves(link));
    t.same(
      broken.map(({ link }) => link),
      [],
      page,
    );
  }
});

t.test('the README links to every page', async (t) => {
  const linked = ['README.md', ...linksOf('README.md').map(({ file }) => file)];
  t.same(
    PAGES.filter((page) => !linked.includes(page)),
    [],
  );
});

t.test('the README, the tutorial and the guides stay short', async (t) => {
  const words = ['README.md', TUTORIAL, ...GUIDES].flatMap((page) => read(page).match(/\S+/g)).length;
  t.ok(words < WORD_LIMIT, `${words} words, of fewer than ${WORD_LIMIT}`);
});
