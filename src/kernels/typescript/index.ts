import type { Kernels } from '../kernels.js';
import * as coordinates from './coordinates.js';
import { loss } from './loss.js';
import { runProgram } from './program.js';
import * as sparse from './sparse.js';

export const typescriptKernels: Kernels = { runProgram, loss, ...sparse, ...coordinates };
