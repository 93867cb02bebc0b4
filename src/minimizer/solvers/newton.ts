/**
 * Newton's method on the explicit Hessian, proximal under L1 and bounds (Lee, Sun and Saunders, 2014). Forming the
 * matrix is the dear part, so an old one serves for as long as each step leaves only a small share of the last.
 */
import type { Curvature, NewtonModel, ScoreStep } from '../../objectives/newton/model.js';
import type { Path } from '../../objectives/objective.js';
import type { Point } from '../../objectives/point.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { convexSearch } from '../searches/convex.js';
import { required, type Ground, type Solver } from './solver.js';

/** The share that a step may leave: this much for each pass that the matrix costs, up to a limit. */
const CONTRACTION = { aPass: 0.004, most: 0.1 };
/** A matrix that takes fewer multiplications than this costs less than the round trips that it saves. */
const TRIFLE = 1e7;

export interface Memory {
  curvature: Curvature;
  /** Whether that is of the current point, or as good. */
  isFresh: boolean;
  /** From the current point, under that curvature. */
  direction: DistVec;
  slope: number;
  /** Of a loss with a kink. */
  duals: DistVec | null;
  /** The step that led here, and its slope. */
  last: (ScoreStep & { slope: number }) | null;
  /** Whether a check's hint has just been followed. The next step is then the solver's own. */
  isHinted: boolean;
}

const modelOf = ({ objective }: Ground) => required(objective.newton, 'newton');

async function headingWith(curvature: Curvature, point: Point, ground: Ground) {
  const direction = modelOf(ground).direction(curvature, point, ground.penalty);
  return { curvature, direction, slope: await ground.penalty.slopeAlong(point, direction) };
}

/** The curvature is taken at once where an old one could not serve. */
async function arrive(point: Point, ground: Ground, old: Curvature | undefined, duals: DistVec | null) {
  const model = modelOf(ground);
  const keeps = old && (model.isConstant || (!duals && model.costs.whole > TRIFLE));
  const heading = await headingWith(keeps ? old : model.curvatureAt(point, duals), point, ground);
  return { ...heading, duals, isFresh: !keeps || model.isConstant };
}

function stillServes({ isFresh, slope, last }: Memory, { costs }: NewtonModel): boolean {
  const allowed = Math.min(CONTRACTION.most, (CONTRACTION.aPass * costs.whole) / costs.pass);
  return isFresh || (slope < 0 && (!last || slope >= allowed * last.slope));
}

/** The straight line, on cached scores. Its slopes take the L1 term's chord, which lies above the term itself. */
function proximalPath({ objective, penalty }: Ground): Path {
  if (penalty.isSmooth) return objective;
  return {
    async trial(from, direction, step, previous) {
      const { x } = from;
      const [trial, l1, change] = await Promise.all([
        objective.trial(from, direction, step, previous),
        penalty.l1At(x.plus(direction.times(step))),
        penalty.l1Change(x, direction).aggregate('sum'),
      ]);
      return { ...trial, value: trial.value + l1, slope: trial.slope + change };
    },
    async accept(from, direction, trial) {
      const point = await objective.accept(from, direction, trial);
      return penalty.hasBounds ? { ...point, x: penalty.clamp(point.x).persist() } : point;
    },
  };
}

export const newton = (isSmooth: boolean): Solver<Memory> => ({
  name: 'newton',
  search: convexSearch(isSmooth ? Infinity : 1),
  path: proximalPath,
  hasTrueHessian: true,
  decrement: ({ slope }) => Math.abs(slope) / 2,

  async start(point, ground) {
    const model = modelOf(ground);
    const inherited = ground.isRetry ? undefined : model.inherited;
    return {
      ...(await arrive(point, ground, inherited, model.firstDuals(point))),
      last: null,
      isHinted: ground.isRetry ?? false,
    };
  },

  rebase: async (memory, point, ground) => ({
    ...memory,
    ...(await arrive(point, ground, undefined, memory.duals)),
    last: null,
  }),

  async choose(known, point, ground) {
    const { hint, penalty } = ground;
    const model = modelOf(ground);
    const slope = hint && !known.isHinted ? await penalty.slopeAlong(point, hint) : NaN;
    const memory =
      hint && slope < 0 && slope > -Infinity
        ? { ...known, direction: hint, slope, isHinted: true }
        : {
            ...known,
            ...(!stillServes(known, model) &&
              (await headingWith(model.curvatureAt(point, null), point, ground))),
            isHinted: false,
          };
    return { direction: memory.direction, slope: memory.slope, firstStep: 1, memory };
  },

  async update({ curvature, duals, slope, isHinted }, { before, after, carry }, ground) {
    const model = modelOf(ground);
    const last = { ...model.stepOf(curvature, before, carry), slope };
    const old = ground.hasMisjudged && !model.isConstant ? undefined : curvature;
    const next = await arrive(after, ground, old, isHinted ? duals : model.dualsAfter(duals, last));
    return { ...next, last: isHinted ? null : last, isHinted };
  },

  forecast: ({ curvature, direction }, point, ground) =>
    modelOf(ground).forecast(curvature, point, direction, ground.penalty),

  dualPoints({ last, curvature, direction }, point, ground) {
    const model = modelOf(ground);
    const ahead = () => model.slopesAfter(model.stepAlong(curvature, point, direction));
    return last ? [() => model.slopesAfter(last), ahead] : [ahead];
  },
});
