import { get } from 'node:http';

export const ENDLESS = '--loss squared --l2 0 --no-intercept --tolerance 0 --max-iterations 1000000'.split(
  ' ',
);

const plain = (html) =>
  html.replace(/<[^>]*>/g, '').replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

/** A page's `status`, its labelled `figures`, its tables' `rows`, its `charts`' titles, their `curves` and its `text`. */
export function read(html) {
  const all = (pattern, source = html) => [...source.matchAll(pattern)];
  return {
    status: /class="status \w+">([^<]*)/.exec(html)[1],
    figures: Object.fromEntries(all(/<dt>(.*?)<\/dt><dd>(.*?)<\/dd>/g).map((match) => match.slice(1))),
    rows: all(/<tr>(.*?)<\/tr>/g).map(([, row]) =>
      all(/<td.*?>(.*?)<\/td>/g, row).map(([, cell]) => plain(cell)),
    ),
    charts: all(/<svg xmlns.*\n<title>(.*?)</g).map(([, title]) => title),
    curves: all(/<polyline points="(.*?)"/g).map(([, points]) =>
      points.split(' ').map((point) => point.split(',').map(Number)),
    ),
    text: plain(html.slice(html.indexOf('<main>'))),
  };
}

/** The URL that a command gives for its dashboard or its metrics. */
export const urlOf = (running, what) =>
  running.waitUntil(
    `it serves its ${what}`,
    () => new RegExp(`${what} at (\\S+)\n`).exec(running.output.stderr)?.[1],
  );

/** The response as soon as it begins. Unlike `fetch`, this can set the Host header and leave a body unread. */
export const ask = (url, options = {}) =>
  new Promise((resolve, reject) => get(url, { agent: false, ...options }, resolve).on('error', reject));
