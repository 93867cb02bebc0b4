/** The grid of actors, coloured by host and state, and the table of hosts. */
import { formatBytes } from '../bytes.js';
import type { Group } from '../runtime/group.js';
import { ACTOR_STATES, type ActorState, type ActorView, type Count, type HostView } from './actor-status.js';
import { markup, type Markup } from './markup.js';
import { counted, figure } from './numbers.js';
import type { Section } from './page.js';

/** No host is red or amber, which are for faults. */
const FIRST_COLOURS = [
  '#3b82f6',
  '#22b07d',
  '#a371f7',
  '#1fb6d1',
  '#8aa929',
  '#5b63d3',
  '#d877c9',
  '#2a8a8a',
];
const ROWS_IN_SIGHT = 10;
const GOLDEN = 0.618034;
const SIZE = {
  width: 560,
  height: 230,
  largestTile: 44,
  largestInLine: 16,
  leastWithPatterns: 10,
  leastWithGaps: 4,
};
/** What the rows and the columns of a grid are. */
const SIDES: Record<string, [string, string] | undefined> = {
  cell: ['example partition', 'feature partition'],
  coupling: ['source block', 'target block'],
};

const colourOf = ({ number }: HostView) =>
  FIRST_COLOURS[number] ??
  `hsl(${Math.round(80 + 230 * ((number * GOLDEN) % 1))} 58% ${42 + 9 * (number % 3)}%)`;

/** What lies over an actor's colour. It does not rest on colour alone. */
const PATTERNS = markup`<svg width="0" height="0" class="patterns" aria-hidden="true">
<pattern id="lost" width="8" height="8" patternUnits="userSpaceOnUse"><path d="M0 0h8v8h-8z" fill="#e5484d"/><path d="M0 0l8 8M8 0l-8 8" stroke="#7d1216"/></pattern>
<pattern id="rebuilding" width="8" height="8" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><path d="M0 0h4v8h-4z" fill="#ffc53d"/></pattern>
<pattern id="moving" width="6" height="6" patternUnits="userSpaceOnUse"><circle cx="3" cy="3" r="1.5" fill="#fff"/></pattern>
</svg>`;

function shape(path: string, state: ActorState, colour: string): Markup {
  return markup`<path d="${path}" fill="${colour}"/><path d="${path}" class="veil ${state}"/>`;
}

/** One shape for each host and state, made of runs of neighbours, so that 10,000 actors are a few kilobytes. */
function shapesOf(actors: ActorView[], columns: number, down: boolean, tile: number): Markup[] {
  const rows = Math.ceil(actors.length / columns);
  const shapes = new Map<string, ActorView & { path: string; count: number }>();
  const [lines, length] = down ? [columns, rows] : [rows, columns];
  for (let line = 0; line < lines; line++) {
    const at = (place: number) =>
      place < length ? actors.at(down ? place * columns + line : line * columns + place) : undefined;
    for (let from = 0, to = 0, first; (first = at(from)); from = to) {
      while (at(to)?.state === first.state && at(to)?.host === first.host) to++;
      const key = `${first.host?.number} ${first.state}`;
      const made = shapes.get(key) ?? { ...first, path: '', count: 0 };
      const box = down ? [line, from, 1, to - from] : [from, line, to - from, 1];
      const [x, y, width, height] = box.map((tiles) => tiles * tile);
      made.path += `M${x} ${y}h${width}v${height}h${-width}z`;
      made.count += to - from;
      shapes.set(key, made);
    }
  }
  return [...shapes.values()].map(({ host, state, path, count }) => {
    const where = host ? ` on process ${host.presence.pid} of ${host.presence.machine}` : '';
    return markup`<g data-state="${state}" data-pid="${host?.presence.pid ?? ''}" data-actors="${count}"><title>${counted(count, 'actor')}${where}: ${state}</title>${shape(path, state, host ? colourOf(host) : 'gray')}</g>`;
  });
}

function captionOf({ name, kind, rows, columns }: Group, ways: [string, string]): string {
  const sides = SIDES[kind];
  if (sides) return `: ${counted(rows, sides[0])}${ways[0]}, ${counted(columns, sides[1])}${ways[1]}`;
  return kind === 'block' ? ` (${name.split('_')[1]})` : '';
}

function gridOf({ group, actors }: Count['groups'][number]): Markup {
  const sides = SIDES[group.kind];
  const isLine = !sides || group.rows === 1 || group.columns === 1;
  // A line is wrapped, and a tall grid is laid on its side.
  const inLine = Math.max(sides ? 12 : 32, Math.ceil(Math.sqrt(group.size * (sides ? 2.5 : 12))));
  const columns = isLine ? Math.min(group.size, inLine) : group.columns;
  const rows = Math.ceil(group.size / columns);
  const turned = rows > 2 * columns;
  const [across, up] = turned ? [rows, columns] : [columns, rows];
  const largest = sides ? SIZE.largestTile : SIZE.largestInLine;
  const tile = Math.max(
    SIZE.leastWithGaps,
    Math.floor(Math.min(largest, SIZE.width / across, SIZE.height / up)),
  );
  const [width, height] = [columns * tile, rows * tile];
  const gaps = [
    ...Array.from({ length: columns + 1 }, (_, i) => `M${i * tile} 0v${height}`),
    ...Array.from({ length: rows + 1 }, (_, i) => `M0 ${i * tile}h${width}`),
  ];
  const name = counted(group.size, `${group.kind} actor`);
  return markup`<figure data-kind="${group.kind}" class="${sides ? 'tiles' : ''}"><figcaption>${name}${captionOf(group, isLine ? ['', ''] : turned ? [' across', ' down'] : [' down', ' across'])}</figcaption>
<svg class="${tile < SIZE.leastWithPatterns ? 'fine' : ''}" role="img" aria-label="${name}" width="${across * tile}" viewBox="0 0 ${across * tile} ${up * tile}"><g transform="matrix(${turned ? '0 1 1 0' : '1 0 0 1'} 0 0)">${shapesOf(actors, columns, !isLine && group.byColumn, tile)}<path class="gaps" stroke-width="${Math.min(3, tile / 8)}" d="${gaps.join('')}"/></g></svg></figure>`;
}

const swatch = (state: ActorState, colour: string) =>
  markup`<svg class="swatch" viewBox="0 0 14 14" aria-hidden="true">${shape('M0 0h14v14h-14z', state, colour)}</svg>`;

export function actorsSection({ groups }: Count): Section {
  const tally = new Map<ActorState, number>();
  for (const { actors } of groups)
    for (const { state } of actors) tally.set(state, (tally.get(state) ?? 0) + 1);
  const keys = ACTOR_STATES.map(
    (state) =>
      markup`<span class="${tally.has(state) ? 'present' : ''}">${swatch(state, '#8b949e')}${tally.has(state) ? figure(tally.get(state) ?? 0) : ''} ${state}</span>`,
  );
  const ordered = groups.toSorted((a, b) => Number(b.group.kind in SIDES) - Number(a.group.kind in SIDES));
  const blocks = [
    markup`<div class="grids">${PATTERNS}${ordered.map(gridOf)}</div><div class="keys">${keys}</div>`,
  ];
  return { heading: 'Actors', half: true, blocks: groups.length > 0 ? blocks : ['None has started.'] };
}

/** In a table that scrolls, hosts in trouble come first. `inDriver` is for a job with no workers. */
export function hostsSection({ hosts }: Count, inDriver: boolean): Section {
  const isTroubled = (host: HostView) =>
    Number(host.state === 'silent' || (host.state === 'lost' && host.actors > 0));
  const rows = hosts
    .toSorted((a, b) => (hosts.length > ROWS_IN_SIGHT ? isTroubled(b) - isTroubled(a) : 0))
    .map((host) => {
      const { from, machine, pid, memory } = host.presence;
      const isGone = host.state === 'lost' || host.state === 'left';
      return [
        markup`<span class="host">${swatch('running', colourOf(host))}${inDriver ? 'the driver' : from}</span>`,
        machine,
        String(pid),
        markup`<span class="state ${host.state}">${host.state}</span>`,
        figure(host.actors),
        isGone ? '' : formatBytes(memory.residentBytes),
      ];
    });
  const headings = ['host', 'machine', 'pid', 'state', 'actors', 'memory'];
  return {
    heading: 'Hosts',
    half: true,
    blocks: [rows.length > 0 ? { headings, rows } : 'There is no worker.'],
  };
}
