import type { ThalwegEvent } from '../events.js';

const WORKER_NEWS = {
  'worker-late': 'is late; its work is started elsewhere',
  'worker-back': 'is back, with its values',
  'worker-lost': 'is lost; its actors will be rebuilt elsewhere',
  'worker-left': 'has handed its actors over and left',
  straggler: 'is slow; its work goes to the others too',
};

/** What the terminal and the pages both say of an event, if it is a fault, a recovery or a note. */
export function newsOf(event: ThalwegEvent): string | undefined {
  switch (event.event) {
    case 'notice':
      return `${event.isWarning ? 'warning' : 'note'}: ${event.message}`;
    case 'resumed':
      return `resumed at iteration ${event.iteration}`;
    case 'worker-late':
    case 'worker-back':
    case 'worker-lost':
    case 'worker-left':
    case 'straggler':
      return `worker ${event.worker} on ${event.machine} (process ${event.pid}) ${WORKER_NEWS[event.event]}`;
    case 'actor-restarted':
      return 'an actor crashed and was restarted';
    case 'recovered':
      return `recovered in ${event.seconds.toFixed(2)} s`;
    case 'waiting':
      return 'there is no worker that answers; waiting for one';
    default:
      return undefined;
  }
}
