/** A loss of one score s against a target y, which is ±1 for two classes. */
export interface ScalarLoss {
  value(y: number, s: number): number;
  slope(y: number, s: number): number;
  curvature(y: number, s: number): number;
}

export const sigmoid = (s: number) => (s < 0 ? Math.exp(s) / (1 + Math.exp(s)) : 1 / (1 + Math.exp(-s)));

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
} satisfies Record<string, ScalarLoss>;

export type ScalarLossName = keyof typeof SCALAR_LOSSES;
export const SCALAR_LOSS_NAMES = Object.keys(SCALAR_LOSSES) as ScalarLossName[];
