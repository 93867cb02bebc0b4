/** What the losses of counts and amounts share. Each is half a deviance, with the mean exp(s) and a variance of mean^p. */
import { relativeEntropy, type Elementwise, type Loss, type LossShape, type ScalarLoss } from './loss.js';

/** m log(m / u) − m + u: the duality gap of an exponential whose value is u, at the slope m. */
export const divergence = <V extends Elementwise<V>>(m: V, u: V): V => relativeEntropy(m, u).minus(m).plus(u);

/** `terms` gives the value, the slope and the curvature. */
export function devianceLoss(
  powerOf: (shape: LossShape) => number,
  terms: (y: number, s: number, power: number) => number[],
  hasDispersion: boolean,
) {
  const term = (k: number) => (y: number, s: number, shape: LossShape) =>
    (shape.scale ?? 1) * terms(y, s, powerOf(shape))[k];
  const scalar: ScalarLoss = { value: term(0), slope: term(1), curvature: term(2) };
  return {
    labels: 'numbers',
    scalar,
    variancePower: powerOf,
    curvature: ({ centre }, shape) => (shape.scale ?? 1) * centre ** (2 - powerOf(shape)),
    hasCurvature: true,
    starts: ({ centre }) => [Math.log(centre)],
    likelihood: {
      information: ({ scores, weights }, shape) =>
        weights.select(
          scores
            .times(2 - powerOf(shape))
            .exp()
            .times(weights),
          0,
        ),
      hasDispersion,
    },
  } satisfies Loss;
}
