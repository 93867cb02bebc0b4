import { pathToFileURL } from 'node:url';
import t from 'tap';
import { train } from '#src/index';
import { needsChromium, openPage } from '../support/browser.js';
import { chain, scratch } from '../support/data.js';
import { jsonFrom, startThalweg, until } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { ENDLESS, urlOf } from './support.js';

t.test('in Chromium', needsChromium, async (t) => {
  const { path, write } = scratch(t);
  const { page, visit, complaints } = await openPage(t);
  const section = (heading) => page.locator(`section:has(h2:text-is("${heading}"))`);
  const fitsIn = async (width) => {
    await page.setViewportSize({ width, height: 700 });
    return page.locator('html').evaluate((root) => root.scrollWidth <= root.clientWidth);
  };

  await t.test("a killed worker's cells are lost, rebuilt and come back", async (t) => {
    const report = path('report.html');
    const flags = [
      '--workers',
      2,
      '--grid',
      '4x2',
      '--no-speculation',
      '--dashboard',
      '--report',
      report,
      '--quiet',
      '--json',
    ];
    const running = startThalweg(t, ['train', write('links', chain(20_000)), ...ENDLESS, ...flags]);
    await visit(await urlOf(running, 'dashboard'));
    const cells = () =>
      page
        .locator('[data-kind=cell] [data-state]')
        .evaluateAll((shapes) => shapes.map(({ dataset }) => ({ ...dataset })));
    const whenCalm = (without) =>
      until('two workers run four cells each', async () => {
        const calm = (await cells()).filter(
          ({ state, actors, pid }) => state === 'running' && actors === '4' && pid !== without,
        );
        return calm.length === 2 && calm.map(({ pid }) => pid);
      });
    await running.event('iteration', 2);
    const [victim, survivor] = await whenCalm();
    const row = section('Hosts').locator(`tr:has(td:text-is("${victim}"))`);
    t.match(await row.innerText(), /working/);

    // The page notes what it is shown, since a test that polls could miss a stage.
    const seen = await page.locator('main').evaluateHandle((main) => {
      const states = new Set();
      const note = () =>
        main
          .querySelectorAll('[data-kind=cell] [data-state]')
          .forEach(({ dataset }) => states.add(`${dataset.state} ${dataset.pid}`));
      new globalThis.MutationObserver(note).observe(main, {
        subtree: true,
        childList: true,
        attributes: true,
      });
      return states;
    });
    process.kill(Number(victim), 'SIGKILL');
    const after = await whenCalm(victim);
    const { pid: replacement } = await running.event('worker-started', 3);
    t.strictSame(after.sort(), [survivor, `${replacement}`].sort());
    const stages = (await seen.evaluate((states) => [...states])).filter((state) =>
      /^(lost|rebuilding)/.test(state),
    );
    t.match(stages, [`lost ${victim}`, /^rebuilding/]);
    t.match(await row.innerText(), /lost/);
    t.ok(await fitsIn(360), 'it fits a narrow window');

    const summary = await jsonFrom(running.kill('SIGINT'));
    await page.locator('body.ended').waitFor();
    for (const open of [() => undefined, () => visit(pathToFileURL(report).href)]) {
      await open();
      t.equal(await page.locator('.status').innerText(), 'interrupted');
      t.match(await section('Summary').innerText(), summary.digest);
      t.match(await section('Timeline').innerText(), `(process ${victim}) is lost`);
      t.equal(await page.locator('.lane .worker-lost').count(), 1);
      t.equal(await section('Bus traffic').locator('polyline').count(), 3);
    }
    t.strictSame(complaints, []);
  });

  await t.test('hostile names stay text, on light and dark and in a narrow window', async (t) => {
    const name = `<img src=x onerror=alert(1)>"'&amp;${'w'.repeat(150)}.csv`;
    const [target, ignored] = ['</td></title><script>alert(2)</script>', '__proto__'];
    const data = write(name, [`a,${ignored},${target}`, '1,1,0', '2,5,1', '3,2,0', '4,1,1']);
    const report = path('hostile.html');
    await train(await clusterFor(t, { threads: 1 }), data, { label: target, ignore: [ignored], report });
    await visit(pathToFileURL(report).href);
    t.equal(await page.title(), `thalweg train ${name}`);
    const settings = await section('Settings').locator('td').allTextContents();
    for (const text of [data, target, ignored]) t.ok(settings.includes(text), text);
    t.equal(await page.locator('script, img').count(), 0);
    t.ok(await fitsIn(320));
    const brightness = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      const colours = await page.locator('body').evaluate((body) => {
        const { color, backgroundColor } = globalThis.getComputedStyle(body);
        return [color, backgroundColor];
      });
      return colours.map((colour) => (Number(/\d+/.exec(colour)) > 128 ? 'light' : 'dark'));
    };
    t.strictSame(await brightness('light'), ['dark', 'light']);
    t.strictSame(await brightness('dark'), ['light', 'dark']);
    t.strictSame(complaints, []);
  });

  await t.test('the dashboard says so when its driver dies', async (t) => {
    const running = startThalweg(t, [
      'train',
      path('links'),
      ...ENDLESS,
      '--threads',
      1,
      '--dashboard',
      '--quiet',
    ]);
    await visit(await urlOf(running, 'dashboard'));
    await page.locator('body.live [data-kind=cell] [data-state=running]').waitFor();
    await running.kill();
    const notice = await page
      .locator('body.cut-off')
      .evaluate((body) => globalThis.getComputedStyle(body, '::before').content);
    t.match(notice, 'The driver does not answer');
  });
});
