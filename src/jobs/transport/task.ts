import type { GeneratedData } from '../../data/generated.js';
import type { StopReason } from '../../minimizer/stopping.js';
import type { TransportSettings } from './settings.js';

/** What `resume` needs to know of a transport job. */
export interface TransportTask {
  /** The source, the target, and any cost matrix. A null path stands for numbers that were in memory. */
  paths: (string | GeneratedData | null)[];
  /** It is there, as null, if masses were given as arrays. */
  masses?: null;
  settings: TransportSettings;
  /** For the divergence: each cloud against itself, as far as that is done. */
  selves: { cost: number; reason: StopReason | null }[];
}
