import { firstOrder } from './first-order.js';
import { SOLVER_OPTIONS, type SolverOptions } from './options.js';

const DELTA = 1e-4;

/**
 * Adagrad with memory m. For m steps h sums g², and then h ← (1 − 1/m) h + g² / m. With σ = √(h + g² + δ), the
 * proximal step is x ← S(σ x − η g, η · l1) / (σ + η · l2), where g is the gradient of the loss alone.
 */
export function adagrad(options: SolverOptions, fraction: number) {
  const { adagradMemory: m = SOLVER_OPTIONS.adagradMemory.default } = options;
  return firstOrder(
    {
      name: 'adagrad',
      unitStep: async ({ gradient }) => Math.sqrt((await gradient.norm(Infinity)) ** 2 + DELTA),
      apply({ x, state, steps }, gradient, step, penalty) {
        const l2 = penalty.l2Like(x);
        const g = x.filledWith(0).plus(gradient).minus(x.times(l2)).fixed();
        const [h, square] = [state ?? x.filledWith(0), g.times(g)];
        const sigma = h.plus(square).plus(DELTA).sqrt();
        return [
          penalty.shrink(x.times(sigma).plus(g.times(-step)), step, sigma.plus(l2.times(step))),
          steps < m ? h.plus(square) : h.times(1 - 1 / m).plus(square.times(1 / m)),
        ];
      },
    },
    options,
    fraction,
  );
}
