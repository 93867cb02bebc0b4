/**
 * One entry for each kernel: a generator of cases `{ name, args, truth }`. `truth` maps the position of each output
 * among the arguments to its contents, worked out without the kernels. Outputs start as NaN unless they are added to.
 */
import { GENERATORS as coordinates } from './cases/coordinates.js';
import { GENERATORS as entries } from './cases/entries.js';
import { GENERATORS as losses } from './cases/losses.js';
import { GENERATORS as matrices } from './cases/matrices.js';
import { GENERATORS as programs } from './cases/programs.js';
import { GENERATORS as stacks } from './cases/stacks.js';
import { GENERATORS as systems } from './cases/systems.js';

/** Kernels that have tests of their own in place of an entry here. */
export const isTestedElsewhere = (kernel) =>
  /^(transport|dual|transposeSome|dotColumns|weighColumns|sweepColumns|addScaled|solveFactors|pair[SG])/.test(
    kernel,
  );

const GENERATORS = { ...programs, ...matrices, ...coordinates, ...entries, ...losses, ...stacks, ...systems };

export const CASES = Object.fromEntries(
  Object.entries(GENERATORS).map(([name, make]) => [name, [...make()]]),
);
