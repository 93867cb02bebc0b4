/**
 * The curvature pairs of L-BFGS, worked on through their dot products (Chen, Wang and Zhou, 2014). Every vector in
 * the two-loop recursion is a combination of the pairs and the gradient, so the recursion runs on coefficients in the
 * driver: an iteration costs one aggregate, for the new products, and one zip, for the direction.
 */
import { DistVec } from '../../vector/dist-vec.js';

/** A pair is skipped unless the cosine between its s and y is above this. */
const LEAST_COSINE = 1e-10;

export interface Pair {
  /** The move was s times `step`, which saves storing it apart from the direction. */
  s: DistVec;
  step: number;
  /** The change in the gradient. */
  y: DistVec;
  /** This pair's y against the moves, and the y, of the pairs up to itself. */
  sy: number[];
  yy: number[];
  /** Its move and its y against the current gradient. */
  sg: number;
  yg: number;
}

export interface History {
  /** Oldest first. */
  pairs: Pair[];
  gg: number;
}

export const emptyHistory = (gradient: DistVec) => regarding({ pairs: [], gg: 0 }, gradient);

/** Takes the products with another gradient. */
export async function regarding({ pairs }: History, g: DistVec): Promise<History> {
  const products = await DistVec.dots(
    [...pairs.flatMap(({ s, y }) => [s, y]), g].map((vector) => [vector, g]),
  );
  return {
    pairs: pairs.map((pair, i) => ({ ...pair, sg: pair.step * products[2 * i], yg: products[2 * i + 1] })),
    gg: products[2 * pairs.length],
  };
}

/** With no history there is no scale, so unless one is known, the first move has length 1. */
export const firstStepOf = ({ pairs, gg }: History, known = 1 / Math.sqrt(gg)) =>
  pairs.length > 0 ? 1 : known;

/** Adds a pair, if it has enough curvature, and takes the products with a new gradient. */
export async function extended(
  history: History,
  move: Pick<Pair, 's' | 'step' | 'y'>,
  g: DistVec,
  size: number,
): Promise<History> {
  const { s, step, y } = move;
  const all = [...history.pairs, move];
  const products = await DistVec.dots([
    ...all.flatMap((pair): [DistVec, DistVec][] => [
      [pair.s, y],
      [pair.s, g],
      [pair.y, y],
      [pair.y, g],
    ]),
    [s, s],
    [g, g],
  ]);
  const [ss, gg] = products.slice(-2);
  const withGradient = (i: number) => ({ sg: all[i].step * products[4 * i + 1], yg: products[4 * i + 3] });
  const old = history.pairs.map((pair, i) => ({ ...pair, ...withGradient(i) }));
  const sy = all.map((pair, i) => pair.step * products[4 * i]);
  const yy = all.map((_, i) => products[4 * i + 2]);
  const last = old.length;
  if (!(sy[last] > LEAST_COSINE * step * Math.sqrt(ss) * Math.sqrt(yy[last]))) return { pairs: old, gg };

  const pairs = [...old, { ...move, sy, yy, ...withGradient(last) }];
  if (pairs.length <= size) return { pairs, gg };
  return {
    pairs: pairs.slice(1).map((pair) => ({ ...pair, sy: pair.sy.slice(1), yy: pair.yy.slice(1) })),
    gg,
  };
}

/** −H g as an expression, and its product with g. H starts from sᵀy / yᵀy of the newest pair. */
export function quasiNewtonDirection(
  { pairs, gg }: History,
  g: DistVec,
): { direction: DistVec; slope: number } {
  const m = pairs.length;
  const yy = (i: number, j: number) => pairs[Math.max(i, j)].yy[Math.min(i, j)];
  const alpha = new Array<number>(m).fill(0);
  for (let i = m - 1; i >= 0; i--) {
    let sq = pairs[i].sg;
    for (let j = i + 1; j < m; j++) sq -= alpha[j] * pairs[j].sy[i];
    alpha[i] = sq / pairs[i].sy[i];
  }
  // H g = γ (g − Σ α y) + Σ (α − β) s
  const gamma = m > 0 ? pairs[m - 1].sy[m - 1] / yy(m - 1, m - 1) : 1;
  const ofMove = new Array<number>(m).fill(0);
  for (let i = 0; i < m; i++) {
    let yr = pairs[i].yg;
    for (let j = 0; j < m; j++) yr -= alpha[j] * yy(i, j);
    yr *= gamma;
    for (let j = 0; j < i; j++) yr += ofMove[j] * pairs[i].sy[j];
    ofMove[i] = alpha[i] - yr / pairs[i].sy[i];
  }

  let [direction, slope] = [g.times(-gamma), -gamma * gg];
  pairs.forEach(({ s, step, y, sg, yg }, i) => {
    direction = direction.plus(y.times(gamma * alpha[i])).plus(s.times(-ofMove[i] * step));
    slope += gamma * alpha[i] * yg - ofMove[i] * sg;
  });
  return { direction, slope };
}
