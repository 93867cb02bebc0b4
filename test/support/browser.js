/** Real Chromium, as found on PATH. */
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const onPath = (...names) =>
  process.env.PATH.split(delimiter)
    .flatMap((directory) => names.map((name) => join(directory, name)))
    .find((path) => existsSync(path));

const executablePath = onPath('chromium', 'chromium-browser');

export const needsChromium = { skip: executablePath ? false : 'there is no chromium on PATH' };

/** A page, and its `complaints`: console messages, errors, dialogs, and requests for anything but what it was sent to. */
export async function openPage(t) {
  const { chromium } = await import('playwright-core');
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  t.teardown(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  const complaints = [];
  let home;
  page.on('console', (message) => complaints.push(message.text()));
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('dialog', (dialog) => (complaints.push(dialog.message()), dialog.dismiss()));
  page.on('request', (request) => request.url().startsWith(home) || complaints.push(request.url()));
  return { page, complaints, visit: (url) => page.goto((home = url)) };
}
