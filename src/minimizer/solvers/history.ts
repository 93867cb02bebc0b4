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
  /** With a preconditioner P, this is P y, and every product of a y with a y or a gradient is taken through P. */
  py?: DistVec;
  /** This pair's y against the moves, and the y, of the pairs up to itself. */
  sy: number[];
  yy: number[];
  /** Its move and its y against the current gradient. */
  sg: number;
  yg: number;
  /** Its y against the stiff direction, if there is one. */
  my?: number;
}

export interface History {
  /** Oldest first. */
  pairs: Pair[];
  gg: number;
  /** P g */
  pg?: DistVec;
  /** A vector m for which the Hessian is about I + m mᵀ, with m · m and m · g. */
  stiff?: { m: DistVec; mm: number; mg: number };
}

export async function emptyHistory(g: DistVec, m?: DistVec): Promise<History> {
  if (!m) return { pairs: [], gg: await g.dot(g) };
  const [gg, mm, mg] = await DistVec.dots([
    [g, g],
    [m, m],
    [m, g],
  ]);
  return { pairs: [], gg, stiff: { m, mm, mg } };
}

/** Takes the products with another gradient. */
export async function regarding({ pairs, stiff }: History, g: DistVec): Promise<History> {
  const products = await DistVec.dots(
    [...pairs.flatMap(({ s, y }) => [s, y]), g, ...(stiff ? [stiff.m] : [])].map((vector) => [vector, g]),
  );
  const [gg, mg] = products.slice(2 * pairs.length);
  return {
    pairs: pairs.map((pair, i) => ({ ...pair, sg: pair.step * products[2 * i], yg: products[2 * i + 1] })),
    gg,
    ...(stiff && { stiff: { ...stiff, mg } }),
  };
}

/** With no history there is no scale, so unless one is known, the first move has length 1. */
export const firstStepOf = ({ pairs, gg, pg }: History, known = 1 / Math.sqrt(gg)) =>
  pairs.length > 0 || pg ? 1 : known;

/** Adds a pair, if it has enough curvature, and takes the products with a new gradient. */
export async function extended(
  history: History,
  move: Pick<Pair, 's' | 'step' | 'y' | 'py'>,
  g: DistVec,
  size: number,
  pg?: DistVec,
): Promise<History> {
  const { s, step, y } = move;
  const { stiff } = history;
  const all = [...history.pairs, move];
  const products = await DistVec.dots([
    ...all.flatMap((pair): [DistVec, DistVec][] => [
      [pair.s, y],
      [pair.s, g],
      [pair.py ?? pair.y, y],
      [pair.py ?? pair.y, g],
    ]),
    [s, s],
    [pg ?? g, g],
    ...(stiff ? [y, g].map((vector): [DistVec, DistVec] => [stiff.m, vector]) : []),
  ]);
  const [ss, gg, my, mg] = products.slice(4 * all.length);
  const rest = { gg, ...(pg && { pg }), ...(stiff && { stiff: { ...stiff, mg } }) };
  const withGradient = (i: number) => ({ sg: all[i].step * products[4 * i + 1], yg: products[4 * i + 3] });
  const old = history.pairs.map((pair, i) => ({ ...pair, ...withGradient(i) }));
  const sy = all.map((pair, i) => pair.step * products[4 * i]);
  const yy = all.map((_, i) => products[4 * i + 2]);
  const last = old.length;
  const least = pg ? 0 : LEAST_COSINE * step * Math.sqrt(ss) * Math.sqrt(yy[last]);
  if (!(sy[last] > least && yy[last] > 0)) return { pairs: old, ...rest };

  const pairs = [...old, { ...move, sy, yy, ...withGradient(last), ...(stiff && { my }) }];
  if (pairs.length <= size) return { pairs, ...rest };
  return {
    pairs: pairs.slice(1).map((pair) => ({ ...pair, sy: pair.sy.slice(1), yy: pair.yy.slice(1) })),
    ...rest,
  };
}

/**
 * The coefficients of H g, and g · H g. H starts from γ P, where γ = sᵀy / yᵀP y for the newest pair. P is the
 * preconditioner, or I − κ m mᵀ, which is the inverse of I + m mᵀ.
 */
function twoLoops({ pairs, gg, stiff }: History) {
  const n = pairs.length;
  const yy = (i: number, j: number) => pairs[Math.max(i, j)].yy[Math.min(i, j)];
  const alpha = new Array<number>(n).fill(0);
  for (let i = n - 1; i >= 0; i--) {
    let sq = pairs[i].sg;
    for (let j = i + 1; j < n; j++) sq -= alpha[j] * pairs[j].sy[i];
    alpha[i] = sq / pairs[i].sy[i];
  }
  // H g = γ P (g − Σ α y) + Σ (α − β) s
  const [kappa, my] = [stiff ? 1 / (1 + stiff.mm) : 0, pairs.map((pair) => pair.my ?? 0)];
  const ofStiff = kappa * my.reduce((mq, each, i) => mq - alpha[i] * each, stiff?.mg ?? 0);
  const gamma = n > 0 ? pairs[n - 1].sy[n - 1] / (yy(n - 1, n - 1) - kappa * my[n - 1] ** 2) : 1;
  const ofMove = new Array<number>(n).fill(0);
  for (let i = 0; i < n; i++) {
    let yr = pairs[i].yg - ofStiff * my[i];
    for (let j = 0; j < n; j++) yr -= alpha[j] * yy(i, j);
    yr *= gamma;
    for (let j = 0; j < i; j++) yr += ofMove[j] * pairs[i].sy[j];
    ofMove[i] = alpha[i] - yr / pairs[i].sy[i];
  }

  let slope = -gamma * gg + gamma * ofStiff * (stiff?.mg ?? 0);
  pairs.forEach(({ sg, yg }, i) => (slope += gamma * alpha[i] * yg - ofMove[i] * sg));
  return { gamma, alpha, ofMove, ofStiff, slope };
}

/** −H g as an expression, and its product with g. */
export function quasiNewtonDirection(history: History, g: DistVec): { direction: DistVec; slope: number } {
  const { gamma, alpha, ofMove, ofStiff, slope } = twoLoops(history);
  const { pairs, pg = g, stiff } = history;
  let direction = pg.times(-gamma);
  if (stiff) direction = direction.plus(stiff.m.times(gamma * ofStiff));
  pairs.forEach(({ s, step, y, py = y }, i) => {
    direction = direction.plus(py.times(gamma * alpha[i])).plus(s.times(-ofMove[i] * step));
  });
  return { direction, slope };
}

export const decrementOf = (history: History) => Math.abs(twoLoops(history).slope) / 2;
