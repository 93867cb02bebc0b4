/** The convergence curves of a job's page. */
import type { Axis, Chart, Series } from './chart.js';
import type { Section } from './page.js';
import type { JobRecord } from './record.js';

/** Values that span more than this ratio are drawn on a log axis. */
const LOG_RANGE = 100;
export const ITERATIONS: Axis = { label: 'iteration', whole: true };
export const SECONDS: Axis = { label: 'seconds since the start' };

export function chartOf(title: string, x: Axis, series: Series[]): Chart {
  const values = series.flatMap(({ points }) => points.map((point) => point[1]));
  const [least, most] = [
    values.reduce((a, b) => Math.min(a, b), Infinity),
    values.reduce((a, b) => Math.max(a, b), 0),
  ];
  return { title, x, y: { label: '', log: least > 0 && most > LOG_RANGE * least }, series };
}

export function convergenceSection(record: JobRecord): Section {
  const { runs, subject } = record;
  const history = record.summary?.history;
  if (runs.length === 0 && !history) {
    const what = record.totals.fits > 0 ? 'the fit to all the rows' : 'its first iteration';
    return {
      heading: 'Convergence',
      blocks: [`The job ${record.ending ? 'ended before' : 'has yet to reach'} ${what}.`],
    };
  }
  const curves = (x: 'iteration' | 'at', y: 'objective' | 'gap' | 'gradientNorm' | 'validationLoss') =>
    runs.map(({ items }, i): Series => ({
      name: subject.runs?.[i] ?? '',
      points: items.map((item) => [item[x], item[y] ?? NaN]),
    }));
  // A summary's history reaches back before a resumption.
  const whole: Series[] | undefined = history && [
    { name: '', points: history.map((value, i) => [i, value]) },
  ];
  const y = { label: '', log: true };
  const charts: Chart[] = [
    chartOf('Objective', ITERATIONS, (runs.length <= 1 && whole) || curves('iteration', 'objective')),
    { title: subject.measure, x: ITERATIONS, y, series: curves('iteration', 'gradientNorm') },
    record.latest?.validationLoss === undefined
      ? {
          title: `${subject.measure} over time`,
          x: SECONDS,
          y,
          series: curves('at', 'gradientNorm'),
          marks: record.faults,
        }
      : chartOf('Validation loss', ITERATIONS, curves('iteration', 'validationLoss')),
  ];
  if (typeof record.latest?.gap === 'number')
    charts.push({ title: 'Gap to the optimum', x: ITERATIONS, y, series: curves('iteration', 'gap') });
  return { heading: 'Convergence', blocks: [{ charts: runs.length > 0 ? charts : charts.slice(0, 1) }] };
}
