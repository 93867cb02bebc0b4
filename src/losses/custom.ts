/** A loss that a user's module exports. Only what the hosts find by calling it is known. */
import type { Loss } from './loss.js';
import { squaredHinge } from './squared-hinge.js';
import { squared } from './squared.js';

export interface LossDescription {
  classifies: boolean;
  hasCurvature: boolean;
  curvature: number;
}

export const customLoss = ({ classifies, hasCurvature, curvature }: LossDescription): Loss => ({
  labels: classifies ? 'classes' : 'numbers',
  curvature: () => curvature,
  hasCurvature,
  // Its scores may be on the labels' scale, or on another, such as their logarithm's.
  starts: ({ centre }) => (classifies ? [0] : [centre, 0]),
  liblinearType: (classifies ? squaredHinge : squared).liblinearType,
});
