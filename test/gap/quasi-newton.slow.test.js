/** A solver that does not see the Hessian may fail on a hard problem, but must not say that it has converged. */
import t from 'tap';
import { checkSeeds } from './property.js';

t.setTimeout(600_000);
await checkSeeds(t, 500, process.env.THALWEG_TEST_ALL ? 60 : 30, {
  solver: 'owlqn',
  maxIterations: 150,
  leastConverged: 0.75,
});
