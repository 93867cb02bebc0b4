import { readFileSync } from 'node:fs';
import t from 'tap';
import * as thalweg from '#src/index';
import { apiReference, PAGE } from '../../src/build/api-reference.js';

const page = await apiReference();

t.same(
  Object.keys(thalweg).filter((name) => !page.includes(`### \`${name}\`\n`)),
  [],
  'the API reference has every export',
);
t.ok(readFileSync(PAGE, 'utf8') === page, 'it is up to date; if not, run node src/build/api-reference.js');
