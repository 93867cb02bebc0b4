import { actorKind } from '../../src/runtime/actor.js';
import { sliceRows } from '../cell/inputs.js';
import { recommendHandlers } from '../ranking/best-items.js';
import { classTargets } from './classes.js';
import { countStrata, dealFolds } from './folds.js';
import { judgeHandlers } from './judge.js';
import { descendLocally, solveLocally } from './local.js';
import { derivative, describeLoss, mismatch, trial } from './loss.js';
import { labels, numbers, score } from './partition.js';
import { rankHandlers } from './ranks.js';
import { tallyHandlers } from './tally.js';

/** An examples actor owns the rows of one example partition: their labels and scores, and the loss between them. */
export const examples = actorKind('examples', [
  labels,
  numbers,
  score,
  sliceRows,
  trial,
  derivative,
  mismatch,
  describeLoss,
  classTargets,
  countStrata,
  dealFolds,
  solveLocally,
  descendLocally,
  ...recommendHandlers,
  ...judgeHandlers,
  ...tallyHandlers,
  ...rankHandlers,
]);
