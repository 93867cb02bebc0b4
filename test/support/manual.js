/** The manual's pages, and their fenced blocks. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

const docs = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));

/** Paths from the root of the repository. */
export const PAGES = ['README.md', ...docs.sort().map((name) => `docs/${name}`)];
export const TUTORIAL = 'docs/tutorial.md';
export const GUIDES = PAGES.filter((page) => page.startsWith('docs/guides/'));

export const read = (page) => readFileSync(join(ROOT, page), 'utf8');
export const captured = (text, pattern) => [...text.matchAll(pattern)].map(([, group]) => group);

/** Each has its `language`, its `code`, and as `output` the `text` block that follows it directly, if any. */
export function blocksOf(page) {
  const blocks = read(page).matchAll(/^```(\w*)\n(.*?)^```$(?:\n\n```text\n(.*?)^```$)?/gms);
  return [...blocks].map(([, language, code, output = '']) => ({ language, code, output }));
}

/** A `js` block that starts with `// file: NAME` is saved under that name, and not run. */
export const fileNameOf = (code) => /^\/\/ file: (\S+)/.exec(code)?.[1];

/** The lines that a `js` block must print, from its comments of the form `// => TEXT`. */
export const promisedBy = (code) => captured(code, /\/\/ => (.*)/g);
