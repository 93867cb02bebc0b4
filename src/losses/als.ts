/** c (p − s)² over all pairs of a user and an item, where p is 1 for those that were seen and c is their confidence. */
import type { Loss } from './loss.js';

export const als: Loss = { labels: 'pairs', curvature: () => 1, hasCurvature: false, starts: () => [0] };
