/** What each solver promises. A new one joins every table of tests with a line here. */
import { train } from '#src/index';

/** `gap` is relative to the minimum, and must be met at default settings within MOST_ITERATIONS. */
export const SOLVERS = {
  lbfgs: { gap: 1e-6, takes: ['bounds', 'batches'] },
  owlqn: { gap: 1e-6, takes: ['l1', 'bounds', 'batches'] },
  tron: { gap: 1e-6, takes: ['batches'] },
  newton: { gap: 1e-6, takes: ['l1', 'bounds'] },
  'dual-cd': { gap: 1e-6, takes: [], needsL2: true },
  cd: { gap: 1e-6, takes: ['l1', 'bounds'], needsSmooth: true },
  admm: { gap: 1e-4, takes: ['l1', 'bounds'], wholeRows: true },
  ph: { gap: 1e-4, takes: ['l1', 'bounds'], wholeRows: true },
  gd: { gap: 1e-2, takes: ['l1', 'bounds', 'batches'] },
  sgd: { gap: 1e-2, takes: ['l1', 'bounds', 'batches'] },
  adagrad: { gap: 1e-2, takes: ['l1', 'bounds', 'batches'] },
  ipa: { gap: 1e-2, takes: [], wholeRows: true },
};
const MOST_ITERATIONS = 500;

/** Those that are expected to go on until they converge. */
export const isExact = (solver) => SOLVERS[solver].gap <= 1e-6;

/** A grid that splits whatever the solver allows. */
export const gridFor = (solver) => (SOLVERS[solver].wholeRows ? '3x1' : '2x2');

export function solversFor({ l1, l2, lower, upper, batches, loss }) {
  const demands = Object.entries({ l1, bounds: (lower ?? upper) !== undefined, batches });
  const hasDual = l2 !== 0 && loss !== 'softmax';
  return Object.keys(SOLVERS).filter(
    (solver) =>
      (hasDual || !SOLVERS[solver].needsL2) &&
      !(SOLVERS[solver].needsSmooth && ['softmax', 'hinge', 'quantile'].includes(loss)) &&
      demands.every(([demand, isMade]) => !isMade || SOLVERS[solver].takes.includes(demand)),
  );
}

/** Checks that the solver comes within its gap of a minimum. One that is not exact is stopped there. */
export async function meetsMinimum(t, cluster, data, settings, minimum) {
  const { solver } = settings;
  const gapAt = (objective) => objective / minimum - 1;
  const isNear = (objective) => Math.abs(gapAt(objective)) <= SOLVERS[solver].gap;
  const stopper = new AbortController();
  const onEvent = ({ event, objective }) => event === 'iteration' && isNear(objective) && stopper.abort();
  const limits = isExact(solver) ? {} : { maxIterations: MOST_ITERATIONS, signal: stopper.signal, onEvent };
  const trained = await train(cluster, data, { ...settings, ...limits });
  const { objective, iterations, converged, reason, grid } = trained.summary;
  t.ok(
    isNear(objective) && (converged || !isExact(solver)),
    `${solver} on ${grid}: a gap of ${gapAt(objective).toExponential(1)} in ${iterations} iterations (${reason})`,
  );
  return trained;
}

/** A check of a solver: its proven gap must cover its distance from what Newton's method finds. */
export const agreementOf =
  (solver, cluster) =>
  async (t, data, settings, message, on = cluster) => {
    const { summary: own } = await train(on, data, { ...settings, solver });
    const { summary: best } = await train(cluster, data, {
      ...settings,
      solver: 'newton',
      gap: 1e-9,
      precision: 'f64',
    });
    const distance = own.objective / best.objective - 1;
    const slack = settings.precision === 'f32' ? 1e-6 : 1e-8;
    const isRight = own.converged && own.gapIsProven && distance >= -slack && distance <= own.gap + slack;
    t.ok(isRight, `${message}: ${distance.toExponential(1)} within ${own.gap?.toExponential(1)}`);
  };
