import { required, type Solver } from './solver.js';

/** Alternating least squares. An iteration is a sweep over the users and then the items. */
export const alternation = (): Solver<null> => ({
  name: 'als',
  start: () => Promise.resolve(null),
  async choose(memory, point, { objective }) {
    const evaluated = await required(objective.sweep?.(point), 'als');
    return { x: evaluated.x, evaluated, memory, step: 1 };
  },
});

/** The first sweeps say nothing of the later ones' pace. */
const LEAST_SWEEPS = 4;
const ROUNDING = 1e-12;

/**
 * What further sweeps would still gain, as a share of the objective. Their gains are taken to go on falling by the power
 * of the sweep's number that they fell by over the last third. That overrates gains which fall geometrically.
 */
export function gapAfterSweeps(history: number[]) {
  const [last, earlier] = [history.length - 1, Math.floor((2 * (history.length - 1)) / 3)];
  const gainOf = (sweep: number) => (history[sweep - 1] - history[sweep]) / history[last];
  if (last < LEAST_SWEEPS) return { gap: null, gapIsProven: null };
  if (!(gainOf(last) > ROUNDING)) return { gap: ROUNDING, gapIsProven: false };
  const power = Math.log(gainOf(earlier) / gainOf(last)) / Math.log(last / earlier);
  return { gap: (gainOf(last) * last) / Math.max(0.25, (power || 0) - 1), gapIsProven: false };
}
