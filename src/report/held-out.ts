/** What a job's page says of folds and of a path of penalties. */
import type { Chart } from './chart.js';
import { chartOf } from './curves.js';
import { counted, figure } from './numbers.js';
import type { Block, Section } from './page.js';
import type { JobRecord } from './record.js';

const COUNT = { label: '', including: 0, whole: true };
const NOT_METRICS = ['rows', 'weight'];

type Figures = Record<string, number | undefined>;
type HeldOut = Figures & { standardErrors?: Figures; folds?: Figures[] };

function pathBlocks(penalty: string, path: Figures[], chosen: number | undefined): Block[] {
  const x = { label: penalty, log: path.every(({ value }) => Number(value) > 0) };
  const along = (title: string, name: string): Chart => ({
    ...chartOf(title, x, [
      { name: '', points: path.map((point) => [point.value ?? NaN, point[name] ?? NaN]) },
    ]),
    marks: chosen === undefined ? [] : [chosen],
  });
  const charts = [
    along('Held-out loss', 'loss'),
    { ...along('Non-zero weights', 'nonzeroWeights'), y: COUNT },
    { ...along('Iterations', 'iterations'), y: COUNT },
  ];
  const tried = `${counted(path.length, 'value')} of ${penalty} tried`;
  return [
    chosen === undefined ? `${tried}.` : `${tried}. The dashed line is at the chosen one, ${figure(chosen)}.`,
    { charts },
  ];
}

function foldTable(heldOut: HeldOut): Block {
  const names = Object.keys(heldOut).filter(
    (name) => typeof heldOut[name] === 'number' && !NOT_METRICS.includes(name),
  );
  const row = (label: string, figures: Figures) => [
    label,
    ...['rows', ...names].map((name) => (figures[name] === undefined ? '' : figure(figures[name]))),
  ];
  const { folds = [], standardErrors } = heldOut;
  const rows = [
    row('all held out', heldOut),
    ...(standardErrors ? [row('standard error', standardErrors)] : []),
    ...folds.map((fold, i) => row(`fold ${i + 1}`, fold)),
  ];
  return { headings: ['', 'rows', ...names], rows };
}

export function heldOutSection(record: JobRecord): Section[] {
  const summary = (record.summary ?? {}) as {
    heldOut?: HeldOut;
    path?: Figures[];
    penalty?: string;
    chosen?: number;
  };
  const { heldOut, chosen, penalty = record.path.at(0)?.penalty } = summary;
  const path =
    summary.path ??
    record.path.map(({ value, loss, nonzeroWeights, iterations }) => ({
      value,
      loss,
      nonzeroWeights,
      iterations,
    }));
  const { fits } = record.totals;
  const blocks = [
    ...(penalty ? pathBlocks(penalty, path, chosen) : []),
    ...(heldOut ? [foldTable(heldOut)] : fits > 0 ? [`${counted(fits, 'fit')} to folds done.`] : []),
  ];
  return blocks.length > 0 ? [{ heading: 'Held-out rows', blocks }] : [];
}
