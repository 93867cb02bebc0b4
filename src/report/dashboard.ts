/** A job's page, live. The driver draws it, and only while a browser is looking. */
import type { ServerResponse } from 'node:http';
import { jobPage } from './job-page.js';
import { LIVE_SCRIPT } from './live-script.js';
import { markup } from './markup.js';
import { renderContent, renderPage, type Page } from './page.js';
import type { JobRecord } from './record.js';
import { reply, serve, type Server } from './server.js';

const FRAME_MS = 250;
/** Frames are at least this many times their own cost apart, up to the longest pause. */
const SPACING = 20;
const LONGEST_FRAME_MS = 2000;

const jobless = (status: string): Page => ({
  title: 'thalweg',
  subtitle: markup`<b class="status warn">${status}</b>`,
  sections: [],
});

/** `current` gives the job, once there is one. Closing sends browsers its final state. */
export async function startDashboard(port: number, current: () => JobRecord | undefined): Promise<Server> {
  const viewers = new Set<ServerResponse>();
  let timer: NodeJS.Timeout | undefined;
  let last = false;
  const page = () => {
    const record = current();
    return record ? jobPage(record, true) : jobless(last ? 'the job did not start' : 'starting');
  };
  const frame = () => `data: ${JSON.stringify({ html: renderContent(page()).source, last })}\n\n`;

  function broadcast(): void {
    timer = undefined;
    if (viewers.size === 0) return;
    const startedMs = performance.now();
    // Each frame is whole, so one who is behind can miss some.
    const ready = [...viewers].filter((viewer) => !viewer.writableNeedDrain);
    const text = ready.length > 0 ? frame() : '';
    for (const viewer of ready) viewer.write(text);
    const pauseMs = Math.min(LONGEST_FRAME_MS, SPACING * (performance.now() - startedMs));
    timer = setTimeout(broadcast, Math.max(FRAME_MS, pauseMs)).unref();
  }

  const server = await serve(
    'the dashboard',
    { port },
    {
      '/': (response) => reply(response, 'text/html', renderPage(page(), LIVE_SCRIPT)),
      '/live': (response) => {
        response.writeHead(200, { 'content-type': 'text/event-stream' });
        if (last) return void response.end(frame());
        viewers.add(response.on('close', () => viewers.delete(response)));
        if (!timer) broadcast();
      },
    },
  );
  const close = () => {
    last = true;
    clearTimeout(timer);
    const text = viewers.size > 0 ? frame() : '';
    for (const viewer of viewers) viewer.end(text);
    return server.close();
  };
  return { url: server.url, close };
}
