/**
 * Newton's method on the explicit Hessian, proximal under L1 and bounds (Lee, Sun and Saunders, 2014). Forming the
 * matrix is the dear part, so an old one serves for as long as each step leaves only a small share of the last.
 */
import type { Curvature, NewtonModel, ScoreStep } from '../../objectives/newton/model.js';
import type { SearchPath } from '../../objectives/objective.js';
import type { Point } from '../../objectives/point.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { convexSearch } from '../searches/convex.js';
import { required, type SolverContext, type Solver } from './solver.js';

/** The share that a step may leave: this much for each pass that the matrix costs, up to a limit. */
const CONTRACTION = { aPass: 0.004, most: 0.1 };
/** A matrix that takes fewer multiplications than this costs less than the round trips that it saves. */
const TRIFLE = 1e7;

export interface NewtonMemory {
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

const modelOf = ({ objective }: SolverContext) => required(objective.newton, 'newton');

async function headingWith(curvature: Curvature, point: Point, context: SolverContext) {
  const direction = modelOf(context).direction(curvature, point, context.penalty);
  return { curvature, direction, slope: await context.penalty.slopeAlong(point, direction) };
}

/** The curvature is taken at once where an old one could not serve. */
async function arrive(
  point: Point,
  context: SolverContext,
  old: Curvature | undefined,
  duals: DistVec | null,
) {
  const model = modelOf(context);
  const keeps = old && (model.isConstant || (!duals && model.costs.whole > TRIFLE));
  const heading = await headingWith(keeps ? old : model.curvatureAt(point, duals), point, context);
  return { ...heading, duals, isFresh: !keeps || model.isConstant };
}

function stillServes({ isFresh, slope, last }: NewtonMemory, { costs }: NewtonModel): boolean {
  const allowed = Math.min(CONTRACTION.most, (CONTRACTION.aPass * costs.whole) / costs.pass);
  return isFresh || (slope < 0 && (!last || slope >= allowed * last.slope));
}

/** The straight line, on cached scores. Its slopes take the L1 term's chord, which lies above the term itself. */
function proximalPath({ objective, penalty }: SolverContext): SearchPath {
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

export const newton = (isSmooth: boolean): Solver<NewtonMemory> => ({
  name: 'newton',
  search: convexSearch(isSmooth ? Infinity : 1),
  path: proximalPath,
  hasTrueHessian: true,
  decrement: ({ slope }) => Math.abs(slope) / 2,

  async start(point, context) {
    const model = modelOf(context);
    const inherited = context.isRetry ? undefined : model.inherited;
    return {
      ...(await arrive(point, context, inherited, model.firstDuals(point))),
      last: null,
      isHinted: context.isRetry ?? false,
    };
  },

  rebase: async (memory, point, context) => ({
    ...memory,
    ...(await arrive(point, context, undefined, memory.duals)),
    last: null,
  }),

  async choose(known, point, context) {
    const { hint, penalty } = context;
    const model = modelOf(context);
    const slope = hint && !known.isHinted ? await penalty.slopeAlong(point, hint) : NaN;
    const memory =
      hint && slope < 0 && slope > -Infinity
        ? { ...known, direction: hint, slope, isHinted: true }
        : {
            ...known,
            ...(!stillServes(known, model) &&
              (await headingWith(model.curvatureAt(point, null), point, context))),
            isHinted: false,
          };
    return { direction: memory.direction, slope: memory.slope, firstStep: 1, memory };
  },

  async update({ curvature, duals, slope, isHinted }, { before, after, carry }, context) {
    const model = modelOf(context);
    const last = { ...model.stepOf(curvature, before, carry), slope };
    const old = context.hasMisjudged && !model.isConstant ? undefined : curvature;
    const next = await arrive(after, context, old, isHinted ? duals : model.dualsAfter(duals, last));
    return { ...next, last: isHinted ? null : last, isHinted };
  },

  forecast: ({ curvature, direction }, point, context) =>
    modelOf(context).forecast(curvature, point, direction, context.penalty),

  dualPoints({ last, curvature, direction }, point, context) {
    const model = modelOf(context);
    const ahead = () => model.slopesAfter(model.stepAlong(curvature, point, direction));
    return last ? [() => model.slopesAfter(last), ahead] : [ahead];
  },
});
