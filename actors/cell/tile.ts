import type { MatrixArguments } from '../../src/kernels/kernels.js';

/**
 * A cell's tile, with its features renumbered from 1. `columnMap` gives each its row in the lifted weights of its column of cells,
 * where row 0 is the offset that goes with the unstored column of ones.
 */
export interface Tile {
  starts: Uint32Array;
  columns: MatrixArguments[1];
  values: MatrixArguments[2];
  columnMap: Uint32Array;
}

export const argumentsOf = ({ starts, columns, values, columnMap }: Tile): MatrixArguments => [
  starts,
  columns,
  values,
  columnMap.length,
];
