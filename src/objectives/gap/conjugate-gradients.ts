import type { DistVec } from '../../vector/dist-vec.js';
import type { EstimateBudget } from './meter.js';

/** What the unfinished part of a solve may hold, as a multiple of the gain of its second half. */
const TAIL = 4;

export interface Equations {
  times(v: DistVec): DistVec | Promise<DistVec>;
  precondition(v: DistVec): DistVec;
  /** The rᵀM⁻¹r at which the residual is rounding error, given the first. */
  noise(first: number): number;
}

/**
 * Newton's decrement, ½ gᵀH⁻¹g, by conjugate gradients on H d = −g. It goes on until the residual is noise, since the
 * directions with least curvature show last and may hold the most. It is infinite if there is no curvature along g.
 */
export async function newtonDecrement(
  { times, precondition, noise }: Equations,
  g: DistVec,
  { limit, mostProducts, signal }: EstimateBudget,
): Promise<{ decrement: number; step: DistVec }> {
  let [step, r] = [g.filledWith(0), g.times(-1).persist()];
  let p = precondition(r).persist();
  let rz = await r.dot(p);
  const enough = noise(rz);
  const gains = [0];
  const gain = () => gains[gains.length - 1];
  while (rz > enough && gain() <= limit) {
    if (gains.length > mostProducts)
      return { decrement: gain() + TAIL * (gain() - gains[gains.length >> 1]), step };
    signal.throwIfAborted();
    const hp = (await times(p)).persist();
    const curvature = await p.dot(hp);
    if (!(curvature > 0 && curvature < Infinity))
      return { decrement: gains.length > 1 ? gain() : Infinity, step };
    const alpha = rz / curvature;
    gains.push(gain() + (alpha * rz) / 2);
    const spent = [step, r, p, hp];
    [step, r] = [step.plus(p.times(alpha)).persist(), r.plus(hp.times(-alpha)).persist()];
    const z = precondition(r).persist();
    const next = await r.dot(z);
    [p, rz] = [z.plus(p.times(next / rz)).persist(), next];
    for (const vector of [...spent, z]) vector.unpersist();
  }
  return { decrement: Number.isNaN(rz) ? Infinity : gain(), step };
}
