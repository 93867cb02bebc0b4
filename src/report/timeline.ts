/** Where a job's time went, and what befell it when. */
import { formatBytes } from '../bytes.js';
import type { ThalwegEvent } from '../events.js';
import { markup, type Markup } from './markup.js';
import { newsOf } from './news.js';
import { counted, duration, figure, percent } from './numbers.js';
import type { Section } from './page.js';
import type { JobRecord, Timed } from './record.js';

const LANES: Record<string, ThalwegEvent['event'][]> = {
  faults: ['worker-late', 'worker-lost', 'actor-restarted', 'straggler', 'waiting'],
  recoveries: ['recovered', 'resumed'],
  'joined, left': ['worker-joined', 'worker-back', 'worker-left'],
  checkpoints: ['checkpoint'],
};
const MOST_LISTED = 100;
const CHECKPOINTS_LISTED = 3;

function textOf(event: ThalwegEvent): string {
  if (event.event === 'worker-joined') return `worker ${event.worker} (process ${event.pid}) has joined`;
  if (event.event !== 'checkpoint') return newsOf(event) ?? event.event;
  return `checkpoint of iteration ${figure(event.iteration)}: ${formatBytes(event.bytes)} in ${duration(event.seconds)}`;
}

const span = (kind: string, from: number, to: number, whole: number, title: string, label = '') =>
  markup`<i class="${kind}" style="left:${percent(from, whole)};width:${percent(to - from, whole)}" title="${title}">${label}</i>`;

const lane = (name: string, spans: Markup[]) => markup`<span>${name}</span><div class="lane">${spans}</div>`;

export function timelineSection(record: JobRecord): Section {
  const { incidents, checkpoints, totals, phases, seconds: whole } = record;
  const events: Timed<ThalwegEvent>[] = [...incidents, ...checkpoints.items];
  const markOf = (event: Timed<ThalwegEvent>) => {
    const from = Math.max(0, event.at - ('seconds' in event ? event.seconds : 0));
    return span(event.event, from, event.at, whole, `${duration(event.at)}: ${textOf(event)}`);
  };
  const lanes = [
    lane(
      'phases',
      phases.map(({ name, from, to }) =>
        span(name, from, to, whole, `${name}: ${duration(to - from)}`, to - from > whole / 3 ? name : ''),
      ),
    ),
    ...Object.entries(LANES).map(([name, kinds]) =>
      lane(name, events.filter(({ event }) => kinds.includes(event)).map(markOf)),
    ),
  ];
  const ticks = [0, 0.5, 1].map((share) => markup`<span>${share ? duration(share * whole) : 0}</span>`);
  const listed = [...incidents, ...checkpoints.items.slice(-CHECKPOINTS_LISTED)]
    .sort((a, b) => b.at - a.at)
    .slice(0, MOST_LISTED);
  const rows = listed.map((event) => [
    duration(event.at),
    markup`<span class="news ${event.event}">${textOf(event)}</span>`,
  ]);
  const more = [
    ...(totals.incidents > MOST_LISTED
      ? [`Only the latest of ${counted(totals.incidents, 'event')} are shown.`]
      : []),
    ...(checkpoints.count > CHECKPOINTS_LISTED
      ? [`Only ${CHECKPOINTS_LISTED} of ${counted(checkpoints.count, 'checkpoint')} are listed.`]
      : []),
  ];
  return {
    heading: 'Timeline',
    half: true,
    blocks: [
      markup`<div class="lanes">${lanes}<span></span><div class="ticks">${ticks}</div></div>`,
      rows.length > 0
        ? { headings: ['at', 'event, latest first'], rows }
        : 'No faults, recoveries or checkpoints.',
      ...(more.length > 0 ? [more.join(' ')] : []),
    ],
  };
}

export function phasesSection({ phases, totals, checkpoints, seconds: whole }: JobRecord): Section {
  const row = (name: string, kind: string, seconds: number) => [
    name,
    duration(seconds),
    `${Math.round((100 * seconds) / (whole || 1))}%`,
    markup`<div class="lane bar">${span(kind, 0, seconds, whole, name)}</div>`,
  ];
  const rows = [
    ...phases.map(({ name, from, to }) => row(name, name, to - from)),
    ...(totals.recoverySeconds > 0
      ? [row('recovering, within those', 'recovered', totals.recoverySeconds)]
      : []),
    ...(checkpoints.count > 0
      ? [row('checkpoints, beside those', 'checkpoint', totals.checkpointSeconds)]
      : []),
  ];
  return {
    heading: 'Time by phase',
    half: true,
    blocks: [{ headings: ['phase', 'time', 'share', ''], rows }],
  };
}
