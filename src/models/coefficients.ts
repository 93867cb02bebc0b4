/** The table of a model that was trained with standard errors. */
import type { Inference, ModelHeader } from '../formats/model-layout.js';
import { criticalValue, tailsOf } from './distributions.js';
import { featureNamer } from './names.js';

const OUTSIDE_INTERVAL = 0.05;

/** All but the weight are null where the data does not determine it. */
export interface Coefficient {
  feature: string;
  weight: number;
  standardError: number | null;
  /** The weight in standard errors: t where there are degrees of freedom, and otherwise z. */
  statistic: number | null;
  pValue: number | null;
  /** Of 95%. */
  interval: [lower: number, upper: number] | null;
}

export interface Coefficients {
  /** The intercept's first, if there is one. */
  coefficients: Coefficient[];
  /** The levels whose weight is 0, against which the others of their category stand. */
  referenceLevels: string[];
  /** Pearson's estimate, or 1 for the logistic and poisson losses. */
  dispersion: number | null;
  degreesOfFreedom: number | null;
  /** Why the standard errors cannot be taken at their word. */
  caveats: string[];
}

export function coefficientsOf(
  header: ModelHeader,
  inference: Inference,
  weights: ArrayLike<number>,
): Coefficients {
  const { places, standardErrors, references, dispersion, degreesOfFreedom, caveats } = inference;
  const [featureOf, reach] = [
    featureNamer(header),
    criticalValue(OUTSIDE_INTERVAL, degreesOfFreedom || null),
  ];
  const nameOf = (place: number) => (place === 0 ? '(Intercept)' : featureOf(place - 1));
  const coefficients = places.map((place, k): Coefficient => {
    const [feature, weight, standardError] = [nameOf(place), weights[place], standardErrors[k]];
    if (standardError === null)
      return { feature, weight, standardError, statistic: null, pValue: null, interval: null };
    const statistic = weight && weight / standardError;
    const interval: Coefficient['interval'] = [
      weight - reach * standardError,
      weight + reach * standardError,
    ];
    return {
      feature,
      weight,
      standardError,
      statistic,
      pValue: tailsOf(statistic, degreesOfFreedom),
      interval,
    };
  });
  return {
    coefficients,
    referenceLevels: references.map(nameOf),
    dispersion,
    degreesOfFreedom,
    caveats: [...caveats],
  };
}
