import { appendFileSync } from 'node:fs';
import { formatBytes } from '../checks.js';
import { fileCause, InputError } from '../errors.js';
import type { Listener, ThalwegEvent } from '../events.js';
import { newsOf } from '../report/news.js';
import { grouped, say } from './terminal.js';

const COLUMNS = [9, 18, 10, 10, 6, 8, 12, 12];
const aligned = (cells: (string | number)[]) =>
  cells.map((cell, i) => String(cell).padStart(COLUMNS[i])).join(' ');
const HEADINGS = ['iteration', 'objective', 'gradient', 'step', 'evals', 'seconds'];

/** The columns that only some jobs have. A gap is marked as a bound or as an estimate. */
function extrasOf({ validationLoss, gap, gapIsProven }: Extract<ThalwegEvent, { event: 'iteration' }>) {
  const extras: [heading: string, text: string][] = [];
  if (validationLoss !== undefined) extras.push(['validation', validationLoss.toPrecision(6)]);
  if (gap !== null) extras.push(['gap', `${gapIsProven ? '<=' : '~'}${gap.toExponential(1)}`]);
  return extras;
}

function describe(event: ThalwegEvent): string | undefined {
  switch (event.event) {
    case 'loading':
      return `loading ${formatBytes(event.bytes)}`;
    case 'loaded': {
      const { rows, features, nonzeros, grid, seconds } = event;
      return `loaded ${grouped(rows)} rows, ${grouped(features)} features and ${grouped(nonzeros)} non-zeros on a ${grid} grid in ${seconds.toFixed(2)} s`;
    }
    case 'iteration': {
      const { iteration, objective, gradientNorm, step, evaluations, seconds } = event;
      return aligned([
        iteration,
        objective.toPrecision(11),
        gradientNorm.toExponential(2),
        step.toExponential(2),
        evaluations,
        seconds.toFixed(2),
        ...extrasOf(event).map(([, text]) => text),
      ]);
    }
    case 'fold':
      if (event.value !== undefined) return undefined;
      return `fold ${event.fold}: held-out loss ${event.loss.toPrecision(6)} after ${event.iterations} iterations`;
    case 'penalty': {
      const { step, steps, penalty, value, loss, iterations } = event;
      return `${step} of ${steps}, ${penalty} = ${value}: held-out loss ${loss.toPrecision(6)} after ${iterations} iterations`;
    }
    case 'report':
      return event.error === undefined
        ? `the report is in ${event.path}`
        : `warning: cannot write the report to ${event.path}: ${event.error}`;
    default:
      return newsOf(event);
  }
}

/** Shows events on standard error. `quiet` leaves only what a user must know. */
export function progressListener({ quiet, events: path }: { quiet?: boolean; events?: string }): Listener {
  const append = (text: string) => path !== undefined && appendFileSync(path, text);
  try {
    append('');
  } catch (error) {
    throw new InputError(`cannot write events to ${path}: ${fileCause(error)}`);
  }
  let headed = false;
  return (event) => {
    try {
      append(`${JSON.stringify({ ...event, time: Date.now() })}\n`);
    } catch (error) {
      say(`warning: no more events go to ${path}: ${fileCause(error)}`);
      path = undefined;
    }
    if (quiet && event.event !== 'waiting' && !('error' in event)) return;
    if (event.event === 'iteration' && !headed)
      say(aligned([...HEADINGS, ...extrasOf(event).map(([heading]) => heading)]));
    headed ||= event.event === 'iteration';
    const text = describe(event);
    if (text !== undefined) say(text);
  };
}
