/** Line charts as SVG text. There is no background, and every colour can be read on a light or a dark page. */
import { escaped } from './markup.js';
import { linearScale, logScale, type Scale } from './scale.js';

export interface Series {
  name: string;
  /** In drawing order. A point that is not finite, or not above 0 on a log axis, is left out. */
  points: [x: number, y: number][];
}

export interface Axis {
  label: string;
  log?: boolean;
  /** Whether only whole numbers have ticks. */
  whole?: boolean;
  /** A value that the axis reaches even if no point does. */
  including?: number;
}

export interface Chart {
  title: string;
  x: Axis;
  y: Axis;
  series: Series[];
  /** The height of a dashed line across the chart. */
  level?: number;
  /** Places along x that have a dashed red line. */
  marks?: number[];
}

const [WIDTH, HEIGHT] = [400, 280];
const PLOT = { left: 72, right: WIDTH - 22, top: 52, bottom: HEIGHT - 46 };
const INK = '#767d87';
const MARK = '#e5484d';
const COLOURS = ['#2f81f7', '#d9730d', '#2da44e', '#bf5fd1', '#e5484d', '#12a5b0'];
/** About the width of a character, by which the legend is spaced. */
const LETTER = 6.6;

const rounded = (pixels: number) => Math.round(pixels * 10) / 10;

const text = (x: number, y: number, content: string, attributes = 'text-anchor="middle"') =>
  `<text x="${rounded(x)}" y="${rounded(y)}" ${attributes}>${escaped(content)}</text>`;
const rule = (path: string, attributes = 'stroke-opacity=".25"') =>
  `<path d="${path}" stroke="${INK}" ${attributes}/>`;

const fits = (axis: Axis, value: number) => Number.isFinite(value) && (!axis.log || value > 0);

function scaleFor(axis: Axis, values: number[]): Scale {
  const all = [...values, axis.including ?? NaN].filter((value) => fits(axis, value));
  if (all.length === 0) all.push(1);
  const [least, most] = [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))];
  if (axis.log) return logScale(least, most);
  if (!axis.whole) return linearScale(least, most);
  const scale = linearScale(least, Math.max(most, least + 1));
  return { ...scale, ticks: scale.ticks.filter(({ value }) => Number.isInteger(value)) };
}

/** Of neighbours in one column of pixels, only the ends and the extremes show. */
function visible(places: [number, number][]): [number, number][] {
  if (places.length <= WIDTH) return places;
  const kept = new Set<number>();
  for (let first = 0, last = 0; first < places.length; first = ++last) {
    let [low, high] = [first, first];
    while (Math.round(places[last + 1]?.[0]) === Math.round(places[first][0])) {
      if (places[++last][1] < places[low][1]) low = last;
      if (places[last][1] > places[high][1]) high = last;
    }
    for (const i of [first, low, high, last]) kept.add(i);
  }
  return places.filter((_, i) => kept.has(i));
}

/** A line with a dot at its end, so that a single point shows too. */
function stroke(places: [number, number][], colour: string): string {
  if (places.length === 0) return '';
  const [x, y] = places[places.length - 1];
  return (
    `<polyline points="${visible(places).join(' ')}" fill="none" stroke="${colour}" stroke-width="2" stroke-linejoin="round"/>` +
    `<circle cx="${x}" cy="${y}" r="3.5" fill="${colour}"/>`
  );
}

function legend(series: Series[]): string[] {
  let next = PLOT.left;
  return series.map(({ name }, i) => {
    if (name === '') return '';
    const [left, y] = [rounded(next), PLOT.top - 15];
    next += 32 + LETTER * name.length;
    const key = `<path d="M${left} ${y}h14" stroke="${COLOURS[i % COLOURS.length]}" stroke-width="3"/>`;
    return key + text(left + 19, y + 4, name, 'text-anchor="start"');
  });
}

function panel({ title, x, y, series, level = NaN, marks = [] }: Chart): string[] {
  const { left, right, top, bottom } = PLOT;
  const lines = series.map(({ points }) => points.filter((point) => fits(x, point[0]) && fits(y, point[1])));
  const coordinates = (axis: 0 | 1) => lines.flat().map((point) => point[axis]);
  const [across, up] = [scaleFor(x, [...coordinates(0), ...marks]), scaleFor(y, [...coordinates(1), level])];
  const xOf = (value: number) => rounded(left + across.shareOf(value) * (right - left));
  const yOf = (value: number) => rounded(bottom - up.shareOf(value) * (bottom - top));
  return [
    text(left, 20, title, 'font-size="14" font-weight="bold"'),
    ...legend(series),
    ...across.ticks.map(
      ({ value, label }) => rule(`M${xOf(value)} ${top}V${bottom}`) + text(xOf(value), bottom + 16, label),
    ),
    ...up.ticks.map(
      ({ value, label }) =>
        rule(`M${left} ${yOf(value)}H${right}`) + text(left - 6, yOf(value) + 4, label, 'text-anchor="end"'),
    ),
    text((left + right) / 2, bottom + 34, x.label),
    text(-(top + bottom) / 2, 14, y.label, 'text-anchor="middle" transform="rotate(-90)"'),
    ...(fits(y, level) ? [rule(`M${left} ${yOf(level)}H${right}`, 'stroke-dasharray="5 4"')] : []),
    ...[...new Set(marks.filter((mark) => fits(x, mark)).map(xOf))].map(
      (place) => `<path d="M${place} ${top}V${bottom}" stroke="${MARK}" stroke-dasharray="3 3"/>`,
    ),
    ...lines.map((points, i) =>
      stroke(
        points.map((point) => [xOf(point[0]), yOf(point[1])]),
        COLOURS[i % COLOURS.length],
      ),
    ),
  ];
}

/** One picture of the charts, in rows of `columns`. It can be a file, or part of an HTML page. */
export function drawCharts(charts: Chart[], columns = 1): string {
  const [width, height] = [
    WIDTH * Math.min(columns, charts.length),
    HEIGHT * Math.ceil(charts.length / columns),
  ];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, sans-serif" font-size="12" fill="${INK}">`,
    `<title>${escaped(charts.map(({ title }) => title).join('; '))}</title>`,
    ...charts.flatMap((chart, i) => [
      `<g transform="translate(${WIDTH * (i % columns)} ${HEIGHT * Math.floor(i / columns)})">`,
      ...panel(chart),
      '</g>',
    ]),
    '</svg>\n',
  ].join('\n');
}
