/** Half of 500 hard problems at default settings. The halves run side by side. */
import t from 'tap';
import { checkSeeds } from './property.js';

t.setTimeout(600_000);
await checkSeeds(t, 250, 250, { leastConverged: 0.98 });
