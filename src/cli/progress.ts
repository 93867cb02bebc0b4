import { appendFileSync, statSync } from 'node:fs';
import { formatBytes } from '../bytes.js';
import { fileCause, InputError } from '../errors.js';
import type { Listener, ThalwegEvent } from '../events.js';
import { newsOf } from '../report/news.js';
import { deferOptimizing } from '../runtime/optimizer.js';
import { grouped, isWatched, say, showStatus } from './terminal.js';

type Iteration = Extract<ThalwegEvent, { event: 'iteration' }>;

/** Only some jobs have a gap, which is marked as a bound or as an estimate, or a validation loss. */
function columnsOf(event: Iteration): [heading: string, width: number, text: string | undefined][] {
  const { gap, gapIsProven, validationLoss } = event;
  return [
    ['iteration', 9, String(event.iteration)],
    ['objective', 18, event.objective.toPrecision(11)],
    ['gap', 10, gap === null ? undefined : `${gapIsProven ? '<=' : '~'}${gap.toExponential(1)}`],
    ['gradient', 10, event.gradientNorm.toExponential(2)],
    ['step', 10, event.step.toExponential(2)],
    ['evals', 6, String(event.evaluations)],
    ['seconds', 8, event.seconds.toFixed(2)],
    ['validation', 12, validationLoss?.toPrecision(6)],
  ];
}

const aligned = (event: Iteration, headings: string[], isHeading = false) =>
  columnsOf(event)
    .filter(([heading]) => headings.includes(heading))
    .map(([heading, width, text = '-']) => (isHeading ? heading : text).padStart(width))
    .join(' ');

function describe(event: ThalwegEvent): string | undefined {
  switch (event.event) {
    case 'loading':
      return `loading ${formatBytes(event.bytes)}`;
    case 'loaded': {
      const { rows, features, nonzeros, grid, seconds } = event;
      return `loaded ${grouped(rows)} rows, ${grouped(features)} features and ${grouped(nonzeros)} non-zeros on a ${grid} grid in ${seconds.toFixed(2)} s`;
    }
    case 'fold':
      if (event.value !== undefined) return undefined;
      return `fold ${event.fold}: held-out loss ${event.loss.toPrecision(6)} after ${event.iterations} iterations`;
    case 'penalty': {
      const { step, steps, penalty, value, loss, iterations } = event;
      return `${step} of ${steps}, ${penalty} = ${value}: held-out loss ${loss.toPrecision(6)} after ${iterations} iterations`;
    }
    case 'job-joined':
      return `working on job ${event.job} (${event.name})`;
    case 'job-left':
      return `done with job ${event.job} (${event.name})`;
    case 'job-error':
      return `error in job ${event.job} (${event.name}): ${event.error}`;
    case 'report':
      return event.error === undefined
        ? `the report is in ${event.path}`
        : `warning: cannot write the report to ${event.path}: ${event.error}`;
    default:
      return newsOf(event);
  }
}

/** What is soon out of date, for the one line that a terminal rewrites. */
function statusOf(event: ThalwegEvent): string | undefined {
  if (event.event === 'loading' || event.event === 'penalty') return describe(event);
  if (event.event !== 'iteration') return undefined;
  const figures = columnsOf(event).filter(
    ([heading, , text]) => text && !['gradient', 'step', 'evals', 'seconds'].includes(heading),
  );
  return `${figures.map(([heading, , text]) => `${heading} ${text}`).join(', ')}, ${event.seconds.toFixed(1)} s`;
}

/** Shows events on standard error. `quiet` leaves only what a user must know. */
export function progressListener({ quiet, events: path }: { quiet?: boolean; events?: string }): Listener {
  const append = (text: string) => path !== undefined && appendFileSync(path, text);
  try {
    append('');
  } catch (error) {
    throw new InputError(`cannot write events to ${path}: ${fileCause(error)}`);
  }
  let headings: string[] | undefined;
  return (event) => {
    if (event.event === 'loaded' || event.event === 'job-joined') deferOptimizing();
    try {
      append(`${JSON.stringify({ ...event, time: Date.now() })}\n`);
    } catch (error) {
      say(`warning: no more events go to ${path}: ${fileCause(error)}`);
      // The job goes on to its result, but a script must not take the file for whole.
      if (statSync(path ?? '', { throwIfNoEntry: false })?.isFile()) process.exitCode = 1;
      path = undefined;
    }
    if (quiet && event.event !== 'waiting' && !('error' in event) && !('isWarning' in event)) return;
    const status = isWatched() ? statusOf(event) : undefined;
    if (status !== undefined) return showStatus(status);
    if (event.event === 'iteration') {
      if (!headings) {
        headings = columnsOf(event).flatMap(([heading, , text]) => (text === undefined ? [] : heading));
        say(aligned(event, headings, true));
      }
      return say(aligned(event, headings));
    }
    const text = describe(event);
    if (text !== undefined) say(text);
  };
}
