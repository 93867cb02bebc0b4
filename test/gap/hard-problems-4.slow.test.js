/** A quarter of 500 hard problems at default settings. The quarters run side by side. */
import t from 'tap';
import { checkSeeds } from './property.js';

t.setTimeout(600_000);
await checkSeeds(t, 375, 125, { leastConverged: 0.98 });
