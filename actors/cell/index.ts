import { actorKind } from '../../src/runtime/actor.js';
import { lendTile } from '../descent/dual/strips.js';
import { columnHandlers } from '../descent/primal/columns.js';
import { generatedHandlers } from '../generated/tiles.js';
import { gramHandlers } from './gram.js';
import { holdBatch } from './hold-batch.js';
import { inputHandlers } from './inputs.js';
import { square } from './layouts.js';
import { sampleRows, shift } from './origins.js';
import { columnMapHandlers } from './column-maps.js';
import { productHandlers } from './products.js';

/** A cell actor owns one tile of the data: an example partition × a feature partition. */
export const cell = actorKind('cell', [
  holdBatch,
  square,
  ...inputHandlers,
  ...productHandlers,
  ...gramHandlers,
  lendTile,
  sampleRows,
  shift,
  ...columnHandlers.ofCells,
  ...columnMapHandlers,
  ...generatedHandlers,
]);
