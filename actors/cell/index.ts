import { actorKind } from '../../src/runtime/actor.js';
import { lendTile } from '../descent/dual/strips.js';
import { columnHandlers } from '../descent/primal/columns.js';
import { generatedHandlers } from '../generated/tiles.js';
import { gram, wholeRows } from './gram.js';
import { holdBatch } from './hold-batch.js';
import { square } from './layouts.js';
import { sampleRows, shift } from './origins.js';
import { outlineHandlers } from './outlines.js';
import { columnSums, scores } from './products.js';

/** A cell actor owns one tile of the data: an example partition × a feature partition. */
export const cell = actorKind('cell', [
  holdBatch,
  square,
  scores,
  columnSums,
  wholeRows,
  gram,
  lendTile,
  sampleRows,
  shift,
  ...columnHandlers.ofCells,
  ...outlineHandlers,
  ...generatedHandlers,
]);
