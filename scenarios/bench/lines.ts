import { fashion, sector, tall, wide } from './data.js';
import { liblinear } from './liblinear.js';
import { sparsePass, startUp } from './machine.js';
import { contest } from './models.js';
import type { Goal } from './objective.js';
import type { Line } from './results.js';
import { bus, cores, driverMemory, tenTimes } from './scaling.js';
import { scikitLearn } from './scikit-learn.js';
import { LOGISTIC } from './training.js';
import { transport } from './transport.js';

const SOFTMAX: Goal = { loss: 'softmax', penalty: 'l2' };

const onTall = (name: string, goal: Goal) =>
  contest({
    title: `Tall, ${name}`,
    data: tall,
    goal,
    peer: liblinear,
    timesAsFast: 4,
    inNoMoreMemory: true,
  });

/** Lines on the same data are neighbours, so that it is read once to judge them. */
export const LINES: Record<string, Line> = {
  'start-up': startUp,
  'tall-logistic': onTall('logistic', LOGISTIC),
  'tall-squared-hinge': onTall('squared hinge', { loss: 'squared-hinge', penalty: 'l2' }),
  'tall-l1': onTall('L1 logistic', { loss: 'logistic', penalty: 'l1' }),
  'cores-tall': cores('Tall', tall, 1.3),
  'bus-tall': bus('Tall', tall),
  'growth-rows': tenTimes('rows', tall),
  wide: contest({ title: 'Wide, logistic', data: wide, goal: LOGISTIC, peer: liblinear, timesAsFast: 1.5 }),
  'cores-wide': cores('Wide', wide, 2),
  'bus-wide': bus('Wide', wide),
  'growth-features': tenTimes('features', wide),
  fashion: contest({
    title: 'Fashion-MNIST, softmax',
    data: fashion,
    goal: SOFTMAX,
    peer: (space) => scikitLearn(space, 'dense'),
    timesAsFast: 2,
  }),
  sector: contest({
    title: 'Sector, softmax',
    data: sector,
    goal: SOFTMAX,
    peer: (space) => scikitLearn(space, 'sparse'),
    timesAsFast: 3,
  }),
  'transport-0.1-f32': transport(0.1, 'f32'),
  'transport-0.1-f64': transport(0.1, 'f64'),
  'transport-0.01-f32': transport(0.01, 'f32'),
  'transport-0.01-f64': transport(0.01, 'f64'),
  'sparse-pass': sparsePass,
  'driver-memory': driverMemory,
};
