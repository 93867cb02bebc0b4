/** What a job's page says of the bus. */
import { formatBytes } from '../bytes.js';
import type { Axis, Chart } from './chart.js';
import { ITERATIONS, SECONDS } from './curves.js';
import { figure } from './numbers.js';
import type { Section } from './page.js';
import type { Iteration, JobRecord } from './record.js';

const heading = 'Bus traffic';

const meanOf = (name: 'bytes' | 'messages', from: Iteration, to: Iteration) =>
  (to[name] - from[name]) / (to.iteration - from.iteration);

/** In the unit that suits the largest. */
function bytesChart(title: string, x: Axis, points: [number, number][]): Chart {
  const [, label] = formatBytes(Math.max(0, ...points.map((point) => point[1]))).split(' ');
  const unit = 1024 ** 'BKMGT'.indexOf(label[0]);
  return {
    title,
    x,
    y: { label, including: 0 },
    series: [{ name: '', points: points.map(([at, bytes]) => [at, bytes / unit]) }],
  };
}

export function trafficSection({ job, runs, traffic, faults: marks }: JobRecord): Section {
  const { bytes, messages } = job.steps.meter;
  if (messages === 0)
    return {
      heading,
      blocks: ['Nothing has crossed NATS. Actors in one process pass their messages by reference.'],
    };
  const figures: [string, string][] = [
    ['Bytes', formatBytes(bytes)],
    ['Messages', figure(messages)],
  ];
  const along = (name: 'bytes' | 'messages') =>
    traffic.items.map((item): [number, number] => [item.at, item[name]]);
  const charts: Chart[] = [
    { ...bytesChart('Bytes so far', SECONDS, along('bytes')), marks },
    {
      title: 'Messages so far',
      x: SECONDS,
      y: { label: '' },
      series: [{ name: '', points: along('messages') }],
      marks,
    },
  ];
  const run = runs.at(-1)?.items ?? [];
  if (run.length > 1) {
    const [first, last] = [run[0], run[run.length - 1]];
    figures.push(
      ['Bytes an iteration', formatBytes(Math.round(meanOf('bytes', first, last)))],
      ['Messages an iteration', figure(meanOf('messages', first, last), 3)],
    );
    const each = run.slice(1).map((to, i): [number, number] => [to.iteration, meanOf('bytes', run[i], to)]);
    charts.push(bytesChart('Bytes an iteration', ITERATIONS, each));
  }
  return { heading, blocks: [{ figures }, { charts }] };
}
