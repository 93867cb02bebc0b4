import type { ThalwegEvent } from '../../events.js';
import type { JobReport } from '../protocol.js';

export type Progress = Omit<JobReport, 'id' | 'name' | 'seconds'>;

export const NOT_BEGUN: Progress = {
  state: 'starting',
  iteration: null,
  objective: null,
  gap: null,
  path: null,
};

export function progressAfter(before: Progress, event: ThalwegEvent): Progress {
  switch (event.event) {
    case 'loading':
      return { ...before, state: 'loading' };
    case 'loaded':
      return { ...before, state: 'solving' };
    case 'iteration':
      return {
        ...before,
        state: 'solving',
        iteration: event.iteration,
        objective: event.objective,
        gap: event.gap,
      };
    case 'penalty':
      return { ...before, path: [event.step, event.steps] };
    default:
      return before;
  }
}
