/**
 * Truncated Newton (Lin, Weng and Keerthi, 2008): preconditioned conjugate gradients on H d = −g, stopped at a
 * tenth of the first residual. As in LIBLINEAR since 2.40, a line search takes the place of the trust region; for a
 * linear model its trials read no data.
 */
import type { Hessian } from '../../objectives/objective.js';
import { DistVec } from '../../vector/dist-vec.js';
import { strongWolfe } from '../searches/wolfe.js';
import { required, type Solver } from './solver.js';

const FORCING = 0.1;
const MOST_PRODUCTS = 250;
/** Trials are cheap beside a solve, so the search is a close one. */
const SEARCH_CURVATURE = 0.1;

/** One round trip for each product: the next residual's norm follows from dot products with the last. */
async function newtonDirection(hessian: Hessian, g: DistVec, signal: AbortSignal): Promise<DistVec> {
  const precondition = (v: DistVec) => (hessian.preconditioner ? v.dividedBy(hessian.preconditioner) : v);
  let [d, r] = [g.filledWith(0), g.times(-1)];
  let p = precondition(r).persist();
  let firstRz: number | undefined;
  for (let products = 1; ; products++) {
    const hp = (await hessian.times(p)).persist();
    const [rz, php, hpz, hpHp] = await DistVec.dots([
      [r, precondition(r)],
      [p, hp],
      [hp, precondition(r)],
      [hp, precondition(hp)],
    ]);
    signal.throwIfAborted();
    // Along p the function is flat or concave.
    if (!(php > 0 && php < Infinity)) return firstRz === undefined ? p : d;
    firstRz ??= rz;
    const alpha = rz / php;
    const nextRz = rz - 2 * alpha * hpz + alpha * alpha * hpHp;
    const spent = [d, r, p, hp];
    d = d.plus(p.times(alpha)).persist();
    if (!(nextRz > FORCING ** 2 * firstRz) || products >= MOST_PRODUCTS) return d;
    r = r.plus(hp.times(-alpha)).persist();
    p = precondition(r)
      .plus(p.times(nextRz / rz))
      .persist();
    for (const vector of spent) vector.unpersist();
  }
}

export const tron = (): Solver<null> => ({
  name: 'tron',
  search: strongWolfe(SEARCH_CURVATURE),
  start: () => Promise.resolve(null),

  async choose(_, point, { objective, signal }) {
    const direction = await newtonDirection(
      await required(objective.hessian?.(point), 'tron'),
      point.gradient,
      signal,
    );
    return { direction, slope: await direction.dot(point.gradient), firstStep: 1 };
  },
});
