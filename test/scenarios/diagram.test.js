import { readFileSync } from 'node:fs';
import t from 'tap';
import { PAGE, withDiagram } from '#scenarios/diagram';

const page = readFileSync(PAGE, 'utf8');

t.equal(page, withDiagram(page), 'the diagram is current; if not, run `npm run scenario -- diagram`');

t.test('a missing arrow is drawn again', async (t) => {
  const stale = page.replace(/^ {2}searching --> .*\n/m, '');
  t.not(stale, page);
  t.equal(withDiagram(stale), page);
});
