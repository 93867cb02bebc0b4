/** What release 26e5f2f stored is read by the rules that it was made under, even those that have since changed. */
import { cpSync, readFileSync } from 'node:fs';
import t from 'tap';
import { loadModel } from '#src/index';
import { JOBS, writeData } from '../fixtures/release-2/data.js';
import { near } from '../support/assertions.js';
import { scratch } from '../support/data.js';
import { jsonFrom, startThalweg, thalweg } from '../support/processes.js';
import { exported } from '../support/training.js';

const { directory: cwd, path, write } = scratch(t);
cpSync(new URL('../fixtures/release-2', import.meta.url), cwd, { recursive: true });
writeData(cwd);
const EXPECTED = JSON.parse(readFileSync(path('expected.json'), 'utf8'));
const options = { cwd, env: { THALWEG_KERNELS: 'typescript' } };

for (const [name, command] of Object.entries(JOBS)) {
  t.test(name, async (t) => {
    const { objective, scores } = EXPECTED[name];
    const scoresOf = async (model) =>
      (await thalweg(t, ['predict', model, command.split(' ')[1], '--scores'], options)).stdout;
    if (scores) t.equal(await scoresOf(`${name}.model`), scores, 'its model predicts as it did');

    const resuming = startThalweg(
      t,
      ['resume', '--store', name, '--json', ...(scores ? ['-o', `${name}.new`] : [])],
      options,
    );
    near(
      t,
      (await jsonFrom(resuming.exit)).objective,
      objective,
      1e-9,
      'its checkpoint ends where it would have',
    );
    t.ok((await resuming.event('resumed')).iteration > 0);
    if (!scores) return;
    const [ours, theirs] = await Promise.all(
      ['new', 'model'].map(async (end) => exported(await loadModel(path(`${name}.${end}`)))),
    );
    t.strictSame(
      { ...ours, weights: 0, intercept: 0, factors: 0 },
      { ...theirs, weights: 0, intercept: 0, factors: 0 },
      'under the same encoding',
    );
    if (name !== 'ranking')
      near(t, (await scoresOf(`${name}.new`)).split(/\s/).map(Number), scores.split(/\s/).map(Number), 1e-7);
  });
}

t.test('a single row of a model with hashed columns', async (t) => {
  const model = await loadModel(path('table.model'));
  t.match((await exported(model)).features.join(), /code#0\/\d+.*review#0\/\d+.*opens=10:00/);
  const row = {
    code: '1.50',
    review: 'Visit 1, dull staff',
    rooms: 2,
    opens: '10:00',
    since: new Date('2020-01-11T08:00:01.250Z'),
    views: '1.5k',
    area: 37,
  };
  t.equal(String(model.predict(row).scores[0]), EXPECTED.table.scores.split('\n')[1]);
});

t.test('a changed header is still noticed', async (t) => {
  cpSync(new URL('../fixtures/release-2/table', import.meta.url), path('again'), { recursive: true });
  write('shops.csv', readFileSync(path('shops.csv'), 'utf8').replace('views,area', 'area,views'));
  t.match(await thalweg(t, ['resume', '--store', 'again'], options), { status: 2, stderr: /has changed/ });
});
