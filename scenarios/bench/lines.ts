import { claims, covertype, fashion, flights, imdbTable } from './data.js';
import { onText } from './liblinear.js';
import { sparsePass, startUp } from './machine.js';
import type { Goal } from './objective.js';
import { gowalla } from './ranking.js';
import type { Line } from './results.js';
import { bus, cores, driverMemory, tenTimes } from './scaling.js';
import { tall, wide } from './synthetic.js';
import { lassoPath, loading, solving } from './tables.js';
import { balls, colours, distinctColours, photographs } from './transport.js';
import { moreWorkers, twoWorkers } from './workers.js';

const ON_TEXT: Record<string, [title: string, goal: Omit<Goal, 'c'>]> = {
  hinge: ['hinge', { loss: 'hinge', penalty: 'l2' }],
  'squared-hinge': ['squared hinge', { loss: 'squared-hinge', penalty: 'l2' }],
  logistic: ['logistic', { loss: 'logistic', penalty: 'l2' }],
  l1: ['L1 logistic', { loss: 'logistic', penalty: 'l1' }],
};
const textLines = Object.entries(ON_TEXT).flatMap(([name, [title, goal]]) =>
  [0.1, 1, 10, 100].map((c): [string, Line] => [
    `imdb-${name}-${c}`,
    onText(`IMDb, ${title}, C = ${c}`, { ...goal, c }),
  ]),
);

const FOR_LOGISTIC = ['newton-cholesky dense', 'newton-cholesky sparse', 'newton-cg dense', 'lbfgs dense'];

/** Lines on the same data are neighbours, so that it is read once to judge them. */
export const LINES: Record<string, Line> = {
  ...Object.fromEntries(textLines),
  'imdb-path': lassoPath('IMDb, lasso path, 5 folds', imdbTable, { standardize: false, valuesOf: 'glmnet' }),
  covertype: solving('Covertype, logistic', covertype, 'logistic', FOR_LOGISTIC),
  'claims-logistic': solving('Claims, logistic', claims, 'logistic', FOR_LOGISTIC),
  'claims-path': lassoPath('Claims, standardised lasso path, 5 folds', claims, {
    standardize: true,
    valuesOf: 'thalweg',
  }),
  flights: solving('Flights, least squares', flights('csv'), 'squared', ['sparse_cg sparse', 'lsqr sparse']),
  fashion: solving('Fashion-MNIST, softmax', fashion, 'softmax', ['lbfgs dense']),
  'loading-covertype': loading('Covertype, 75 MB of CSV', covertype),
  'loading-flights-csv': loading('Flights, 106 MB of CSV', flights('csv')),
  'loading-flights-parquet': loading('Flights, 13 MB of Parquet', flights('parquet')),
  gowalla,
  colours,
  'colours-distinct': distinctColours,
  'colours-whole': photographs,
  'balls-f64': balls('f64'),
  'balls-f32': balls('f32'),
  'workers-smaller': moreWorkers(300_000, 47_236, 73),
  'workers-larger': moreWorkers(1_000_000, 2_000_000, 30, true),
  'workers-imdb-4x1': twoWorkers('4x1'),
  'workers-imdb-1x4': twoWorkers('1x4'),
  'start-up': startUp,
  'cores-tall': cores('Tall', tall, 1.3),
  'bus-tall': bus('Tall', tall),
  'growth-rows': tenTimes('rows', tall),
  'cores-wide': cores('Wide', wide, 2),
  'bus-wide': bus('Wide', wide),
  'growth-features': tenTimes('features', wide),
  'sparse-pass': sparsePass,
  'driver-memory': driverMemory,
};
