import { Linter } from 'eslint';
import t from 'tap';
import typescript from 'typescript-eslint';
import { noCircles } from '../../src/build/no-circles.js';
import { scratch } from '../support/data.js';

const CONFIG = {
  files: ['*.ts'],
  languageOptions: { parser: typescript.parser },
  plugins: { local: { rules: { 'no-circles': noCircles } } },
  rules: { 'local/no-circles': 'error' },
};
const FIRST = "import 'node:fs';\nimport type { B } from './b.js';";

/** What the rule says of a.ts, which imports a type from b.ts, which imports one from c.ts. */
function lintChain(t, last) {
  const { directory, write } = scratch(t);
  write('b.ts', "import type { C } from './c.js';");
  write('c.ts', last);
  const messages = new Linter({ cwd: directory }).verify(FIRST, CONFIG, write('a.ts', FIRST));
  return messages.map(({ line, message }) => `${line}: ${message}`);
}

t.test('a circle is reported at the import that starts it', async (t) => {
  for (const last of [
    "import type { A } from './a.js';",
    "export type { A } from './a.js';",
    "export type C = import('./a.js').A;",
    "export const load = () => import('./a.js');",
  ])
    t.same(lintChain(t, last), ['2: Imports form a circle: a.ts > b.ts > c.ts > a.ts'], last);
});

t.test('a module that is in no circle passes', async (t) => {
  t.same(lintChain(t, 'export type C = number;'), [], 'a chain');
  t.same(lintChain(t, "import type { B } from './b.js';"), [], 'a chain that leads into a circle');
  t.same(lintChain(t, "import './missing.js';"), [], 'a chain that ends in a missing file');
});
