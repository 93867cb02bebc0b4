import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import t from 'tap';
import { drawnLandscapes, pngOf, readImage, shrunk } from '#scenarios/colours/images';
import { scratch } from '../support/data.js';

const MAIN = fileURLToPath(new URL('../../dist/scenarios/main.js', import.meta.url));
const colours = (...args) => promisify(execFile)(process.execPath, [MAIN, 'colours', ...args]);

t.test('noon takes the colours of dusk, and the report shows both', async (t) => {
  const { directory, path } = scratch(t);
  const [noon, dusk] = drawnLandscapes().map((image) => shrunk(image, 0.2));
  writeFileSync(path('<noon>.png'), pngOf(noon));
  writeFileSync(path('dusk.png'), pngOf(dusk));
  await colours('--source', path('<noon>.png'), '--target', path('dusk.png'), '--out', directory);
  const result = await readImage(path('recoloured.png'));
  t.match(result, { width: noon.width, height: noon.height });
  for (const k of [0, 1, 2]) {
    const [found, wanted] = [result, dusk].map((image) =>
      image.colours.map((colour) => colour[k]).sort((a, b) => a - b),
    );
    const apart = found.reduce((total, level, i) => total + Math.abs(level - wanted[i]), 0) / found.length;
    t.ok(apart < 0.02, `channel ${k} has the palette's histogram, to ${apart}`);
  }
  const page = readFileSync(path('report.html'), 'utf8');
  t.equal(page.match(/<img /g).length, 3);
  t.notMatch(page, '<noon>');
});

t.test('it runs with no images of its own, and refuses what is not one', async (t) => {
  const { directory, write } = scratch(t);
  t.match(
    (await colours('--scale', '0.1', '--out', directory)).stdout,
    "holds: the result has the second image's mean colour",
  );
  const text = write('text.jpg', ['no image']);
  await t.rejects(colours('--source', text, '--target', text), {
    code: 2,
    stderr: /cannot be read as a JPEG or PNG/,
  });
});
