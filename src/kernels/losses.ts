export interface LossShape {
  /** Of the quantile loss. */
  quantile: number;
  /** How widely the kink of the hinge and quantile losses is rounded. */
  smoothing: number;
}

/** A loss of one score s against a target y, which is ±1 for two classes. */
export interface ScalarLoss {
  value(y: number, s: number, shape: LossShape): number;
  slope(y: number, s: number, shape: LossShape): number;
  curvature(y: number, s: number, shape: LossShape): number;
}

export const sigmoid = (s: number) => (s < 0 ? Math.exp(s) / (1 + Math.exp(s)) : 1 / (1 + Math.exp(-s)));

/** The largest u (y − s) − smoothing · u² / 2 over u in [q − 1, q]. With no smoothing that is the pinball loss. */
function kinked(quantileFor: (y: number, shape: LossShape) => number): ScalarLoss {
  const dual = (y: number, s: number, shape: LossShape) => {
    const q = quantileFor(y, shape);
    return y === s ? 0 : Math.min(q, Math.max(q - 1, (y - s) / shape.smoothing));
  };
  return {
    value: (y, s, shape) => dual(y, s, shape) * (y - s - (shape.smoothing * dual(y, s, shape)) / 2),
    slope: (y, s, shape) => -dual(y, s, shape),
    curvature(y, s, shape) {
      const [q, u] = [quantileFor(y, shape), dual(y, s, shape)];
      return shape.smoothing > 0 && u > q - 1 && u < q ? 1 / shape.smoothing : 0;
    },
  };
}

/** In the order of LOSSES in native/losses.h. */
export const SCALAR_LOSSES = {
  logistic: {
    value: (t, s) => Math.max(-t * s, 0) + Math.log1p(Math.exp(-Math.abs(s))),
    slope: (t, s) => -t * sigmoid(-t * s),
    curvature: (_, s) => sigmoid(s) * sigmoid(-s),
  },
  'squared-hinge': {
    value: (t, s) => Math.max(0, 1 - t * s) ** 2,
    slope: (t, s) => -2 * t * Math.max(0, 1 - t * s),
    curvature: (t, s) => (t * s < 1 ? 2 : 0),
  },
  squared: {
    value: (y, s) => 0.5 * (s - y) ** 2,
    slope: (y, s) => s - y,
    curvature: () => 1,
  },
  hinge: kinked((t) => Number(t > 0)),
  quantile: kinked((_, shape) => shape.quantile),
} satisfies Record<string, ScalarLoss>;

export type ScalarLossName = keyof typeof SCALAR_LOSSES;
export const SCALAR_LOSS_NAMES = Object.keys(SCALAR_LOSSES) as ScalarLossName[];

/** The first argument of the `loss` kernel. */
export const lossCode = (name: ScalarLossName, { quantile, smoothing }: LossShape) =>
  Float64Array.of(SCALAR_LOSS_NAMES.indexOf(name), quantile, smoothing);
