import { actorKind } from '../../src/runtime/actor.js';
import { pick } from '../cell/inputs.js';
import { findOrigins } from '../cell/origins.js';
import { descendDual } from '../descent/dual/solve.js';
import { columnHandlers } from '../descent/primal/columns.js';
import { primalHandlers } from '../descent/primal/solve.js';
import { solutionHandlers } from '../descent/solutions.js';
import { variances } from '../newton/covariance.js';
import { systemHandlers } from '../newton/system.js';
import { alsHandlers } from '../ranking/als.js';
import { bprHandlers } from '../ranking/bpr.js';
import { aggregate, apply, zip } from './arithmetic.js';
import { histogram } from './histogram.js';
import { combine, replicate } from './replicas.js';
import { factorSlopes, placeSums, repeatRow, rowDots } from './stacks.js';
import { userHandlers } from './user-objectives.js';
import { begin, load, loadModel, read } from './input-output.js';
import { lift, lower, offset, variance } from './weights.js';

/** A block actor owns one index range of every vector of a space. */
export const block = actorKind('block', [
  zip,
  aggregate,
  apply,
  read,
  begin,
  load,
  loadModel,
  lift,
  offset,
  pick,
  lower,
  variance,
  replicate,
  combine,
  rowDots,
  placeSums,
  repeatRow,
  factorSlopes,
  histogram,
  findOrigins,
  ...systemHandlers,
  variances,
  descendDual,
  ...columnHandlers.ofBlocks,
  ...primalHandlers,
  ...solutionHandlers,
  ...alsHandlers.ofBlocks,
  ...bprHandlers.ofBlocks,
  ...userHandlers,
]);
