import type { Kernels } from '../kernels.js';
import * as cholesky from './cholesky.js';
import * as coordinates from './coordinates.js';
import * as dual from './dual.js';
import * as entries from './entries.js';
import * as factors from './factors.js';
import { loss, softmax } from './loss.js';
import * as primal from './primal.js';
import { runProgram } from './program.js';
import { gram, multiply, multiplySome, multiplyTransposed, spread } from './sparse.js';
import * as stacks from './stacks.js';
import * as transport from './transport.js';

export const typescriptKernels: Kernels = {
  runProgram,
  loss,
  softmax,
  ...stacks,
  ...transport,
  multiply,
  multiplySome,
  multiplyTransposed,
  spread,
  gram,
  sort: (numbers) => void numbers.sort(),
  ...cholesky,
  ...coordinates,
  ...dual,
  ...primal,
  ...entries,
  ...factors,
};
