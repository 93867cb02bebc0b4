/**
 * 500 hard problems. The few that never converge would take most of the time, so a run that needs over 150 iterations
 * counts as one of those. THALWEG_TEST_ALL gives each the default number.
 */
import t from 'tap';
import { checkSeeds } from './property.js';

await checkSeeds(t, 0, 500, {
  leastConverged: 0.98,
  ...(!process.env.THALWEG_TEST_ALL && { maxIterations: 150 }),
});
