import { actorKind } from '../../src/runtime/actor.js';
import { generatedHandlers } from '../generated/tiles.js';
import { holdBatch } from './hold-batch.js';
import { square } from './layouts.js';
import { outlineHandlers } from './outlines.js';
import { columnSums, scores } from './products.js';

/** A cell actor owns one tile of the data: an example partition × a feature partition. */
export const cell = actorKind('cell', [
  holdBatch,
  square,
  scores,
  columnSums,
  ...outlineHandlers,
  ...generatedHandlers,
]);
