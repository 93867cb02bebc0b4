/** log(1 + exp(−(s⁺ − s⁻))): the logistic loss of a positive example's lead over a negative one. */
import type { Loss } from './loss.js';

export const bpr: Loss = { labels: 'pairs', curvature: () => 1 / 4, hasCurvature: false, starts: () => [0] };
