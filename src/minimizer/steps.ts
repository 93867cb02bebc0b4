import { JobError } from '../errors.js';
import type { Point } from '../objectives/point.js';
import type { DistVec } from '../vector/dist-vec.js';
import { checkGap } from './gap-check.js';
import { aimOf, isGauged, meetsGap } from './gap.js';
import { gauged, isSpent, lookAt } from './gap-tracking.js';
import type { Candidate, Iterate } from './iterate.js';
import { isLevel, MOST_TRIALS } from './searches/search.js';
import { strongWolfe } from './searches/wolfe.js';
import type { SolverContext } from './solvers/solver.js';
import { known, type MachineContext, type Problem } from './state.js';
import { isConvergence } from './stopping.js';

export type Change = Partial<MachineContext>;

/** The work of each state of the machine that waits for the cluster. Each returns its change to the context. */
export class MachineSteps {
  constructor(
    private readonly problem: Problem,
    private readonly signal: AbortSignal,
  ) {}

  async initialise(): Promise<Change> {
    const { solver, penalty, start, evaluated, origin, rotation } = this.problem;
    const stage = { number: 0, since: 0 };
    const context = this.solverContextAt({ visit: 0, iteration: 0, stage, gap: null });
    const evaluate = (x: DistVec) =>
      context.objective.evaluate((penalty.hasBounds ? penalty.clamp(x) : x).persist());
    const [point, gradientNorm] = await (evaluated
      ? Promise.all([
          penalty.l1At(start).then((l1) => ({ ...evaluated, value: evaluated.value + l1 })),
          this.normAt(evaluated),
        ])
      : evaluate(start).then(async (first) => [first, await this.normAt(first)] as const));
    if (!Number.isFinite(point.value + gradientNorm)) {
      throw new JobError(
        'numerical error: the objective or its gradient is not finite at the starting point',
      );
    }
    const base = origin ? await evaluate(origin) : point;
    const reference = {
      norm: origin ? await this.normAt(base) : gradientNorm,
      floor: context.objective.gradientFloor(base),
    };
    const [memory, validationLoss, { seen, ...truth }] = await Promise.all([
      solver.start(point, context),
      this.validate(point.x),
      lookAt(this.problem, point, context),
    ]);
    const here = { value: truth.value, gradientNorm, iteration: 0, validationLoss };
    const arrivalNorms = new Array<number>(rotation?.batches ?? 0).fill(Infinity).fill(gradientNorm, -1);
    const best = { x: point.x, ...here };
    const at = {
      ...here,
      point,
      memory,
      reference,
      best,
      arrivalNorms,
      residual: Infinity,
      visit: 0,
      step: 0,
      smoothingError: truth.smoothingError,
      gap: null,
      stage,
      history: [truth.value],
    };
    return { at: gauged(this.problem, at, seen), evaluations: origin ? 2 : 1 };
  }

  /** Takes up the batches of the next iteration. Both gradients of a curvature pair then come from the last of them. */
  async holdBatch({ at: last, evaluations }: MachineContext): Promise<Change> {
    const { hasMovedOn, ...at } = known(last);
    const { averaged, searchOnNext } = known(this.problem.rotation ?? null);
    const visitNext = async () => {
      Object.assign(at, await this.onNextBatch(at, at.point.x));
      evaluations++;
      return at.point.gradient;
    };
    const gradients = at.iteration === 0 || searchOnNext || hasMovedOn ? [at.point.gradient] : [];
    while (gradients.length < averaged) gradients.push(await visitNext());
    if (searchOnNext) await visitNext();
    const mean = () =>
      gradients
        .reduce((sum, gradient) => sum.plus(gradient))
        .times(1 / averaged)
        .persist();
    const guide = averaged > 1 || searchOnNext ? mean() : null;
    return { at: await this.rebased(at, guide ?? at.point.gradient), guide, evaluations };
  }

  async chooseDirection({ at: iterate, guide }: MachineContext): Promise<Change> {
    let at = known(iterate);
    const { solver } = this.problem;
    const { point } = at;
    const choose = (gradient: DistVec) =>
      solver.choose(at.memory, { ...point, gradient }, this.solverContextAt(at));
    let choice = await choose(guide ?? point.gradient);
    if (guide && 'direction' in choice) {
      choice = { ...choice, slope: await choice.direction.dot(point.gradient) };
      // What descends on other batches may climb on this one, which then chooses for itself.
      if (!(choice.slope < 0)) {
        at = await this.rebased(at, point.gradient);
        choice = await choose(point.gradient);
      }
    }
    if ('x' in choice) return { move: choice };
    const { memory = at.memory, ...heading } = choice;
    // A search could only fail on a batch that is at its minimum, and the others may not be at theirs.
    if (this.problem.rotation && isSpent(this.problem, at))
      return { at, guide: null, move: { x: point.x, memory: at.memory, step: 0 } };
    const state = this.lineSearch.start({ step: 0, value: point.value, slope: choice.slope });
    const verdict = choice.slope < 0 ? { next: choice.firstStep, state } : 'fail';
    return { at: { ...at, memory }, guide: null, search: { ...heading, verdict, last: null, trials: 0 } };
  }

  async tryStep({ at, search: under, evaluations }: MachineContext): Promise<Change> {
    const [{ point }, search] = [known(at), known(under)];
    if (typeof search.verdict === 'string') return {};
    const last = await this.pathAt(known(at)).trial(
      point,
      search.direction,
      search.verdict.next,
      search.last,
    );
    const origin = { step: 0, value: point.value, slope: last.chordSlope ?? search.slope };
    const { step, value, slope } = last;
    const judged = this.lineSearch.judge(search.verdict.state, origin, { step, value, slope });
    const trials = search.trials + 1;
    const verdict = judged !== 'accept' && trials >= MOST_TRIALS ? 'fail' : judged;
    return { search: { ...search, verdict, last, trials }, evaluations: evaluations + 1 };
  }

  async takeStep({ at: iterate, search, move, evaluations }: MachineContext): Promise<Change> {
    const at = known(iterate);
    if (!move)
      return {
        next: await this.pathAt(at).accept(at.point, known(search).direction, known(known(search).last)),
      };
    // A move that is taken whatever it gives need not be judged on its own batch, so it is evaluated on the next.
    if (this.problem.rotation?.searchOnNext === false && !move.tentative && move.x !== at.point.x) {
      const { point: next, ...arrival } = await this.onNextBatch(at, move.x);
      const reason = Number.isFinite(next.value) ? null : 'diverged';
      return { at: { ...at, ...arrival, hasMovedOn: true }, next, evaluations: evaluations + 1, reason };
    }
    const moved = move.evaluated ?? (await this.solverContextAt(at).objective.evaluate(move.x, move.scores));
    const noWorse = moved.value <= at.point.value || isLevel(at.point, moved);
    const next = move.tentative && !noWorse ? at.point : moved;
    return { next, evaluations: evaluations + 1, reason: Number.isFinite(next.value) ? null : 'diverged' };
  }

  async updateHistory({ at: iterate, search, move, next }: MachineContext): Promise<Change> {
    const { solver } = this.problem;
    const [at, point] = [known(iterate), known(next)];
    const step = move?.step ?? known(known(search).last).step;
    const outcome = {
      before: at.point,
      after: point,
      direction: search?.direction ?? null,
      step,
      carry: search?.last?.carry,
    };
    const remembered = move ? move.memory : at.memory;
    const [memory, gradientNorm, validationLoss, { seen, ...truth }] = await Promise.all([
      solver.update ? solver.update(remembered, outcome, this.solverContextAt(at)) : remembered,
      this.normAt(point),
      this.validate(point.x),
      lookAt(this.problem, point, this.solverContextAt(at), at),
    ]);
    if (!Number.isFinite(gradientNorm)) return { reason: 'diverged' };
    const here = { value: truth.value, gradientNorm, validationLoss, iteration: at.iteration + 1 };
    const best = this.better(at.best, { x: point.x, ...here });
    const residual = solver.residual?.(memory) ?? Infinity;
    const after = {
      ...at,
      ...here,
      point,
      memory,
      residual,
      best,
      step,
      history: [...at.history, truth.value],
      smoothingError: truth.smoothingError,
    };
    return {
      at: gauged(this.problem, after, seen, at.point.value - point.value),
      search: null,
      move: null,
      next: null,
      failedSearches: 0,
    };
  }

  /** The solver keeps its memory: on average, the curvature is the same at every stage. */
  async sharpen({ at: last, evaluations }: MachineContext): Promise<Change> {
    const { stage, iteration, point: rounded } = known(last);
    const at = { ...known(last), stage: { number: stage.number + 1, since: iteration }, residual: Infinity };
    const context = this.solverContextAt(at);
    const point = await context.objective.evaluate(rounded.x);
    const [gradientNorm, { seen, ...truth }] = await Promise.all([
      this.normAt(point),
      lookAt(this.problem, point, context, at),
    ]);
    const sharper = await this.rebased({ ...at, ...truth, point, gradientNorm }, point.gradient);
    return {
      at: gauged(this.problem, sharper, seen),
      evaluations: evaluations + 1,
      search: null,
      failedSearches: 0,
    };
  }

  async forgetHistory({ at: iterate }: MachineContext): Promise<Change> {
    const at = known(iterate);
    const memory = await this.problem.solver.start(at.point, { ...this.solverContextAt(at), isRetry: true });
    return { at: { ...at, memory }, search: null, failedSearches: 1 };
  }

  async checkGap({ at }: MachineContext): Promise<Change> {
    return { at: await this.checked(known(at), false) };
  }

  /** Finds the gap of a run that ends for another reason. One that could get no further may be at the optimum. */
  async conclude({ at: last, reason }: MachineContext): Promise<Change> {
    const { goal, rotation } = this.problem;
    const isStuck = reason === 'line-search-failed';
    if (reason === 'gap-tolerance' || (rotation && !isStuck)) return {};
    const at = await this.checked(known(last), true, isStuck);
    const isMet = meetsGap(at, goal) && !isConvergence(reason) && reason !== 'early-stopping';
    return { at, reason: isMet ? 'gap-tolerance' : reason };
  }

  private async onNextBatch(at: Iterate, x: DistVec) {
    const visit = at.visit + 1;
    const point = await this.solverContextAt({ ...at, visit }).objective.evaluate(x);
    const gradientNorm = await this.normAt(point);
    // A batch that starts at its minimum gives no scale to judge the others by.
    const reference =
      at.reference.norm <= at.reference.floor ? { ...at.reference, norm: gradientNorm } : at.reference;
    return {
      visit,
      point,
      gradientNorm,
      reference,
      arrivalNorms: [...at.arrivalNorms.slice(1), gradientNorm],
    };
  }

  private async checked(at: Iterate, isLast: boolean, isStuck = false): Promise<Iterate> {
    const { goal, solver, rotation } = this.problem;
    if (!goal || !isGauged(at)) return at;
    const contexts = Array.from(
      { length: rotation?.batches ?? 1 },
      (_, later) => () => this.solverContextAt({ ...at, visit: at.visit + later }),
    );
    return { ...at, gap: await checkGap(at, contexts, solver, { goal, isLast, isStuck }) };
  }

  private get lineSearch() {
    return this.problem.solver.search ?? strongWolfe();
  }

  private solverContextAt({
    visit,
    iteration,
    stage,
    gap,
  }: Pick<Iterate, 'visit' | 'iteration' | 'stage' | 'gap'>): SolverContext {
    const { penalty, goal } = this.problem;
    const absolute = gap && goal?.stops ? aimOf({ gap, iteration, stage }, goal) : null;
    this.signal.throwIfAborted();
    return {
      objective: penalty.addedTo(this.problem.objectiveAt(visit, stage.number)),
      penalty,
      iteration,
      stage,
      hasMisjudged: Boolean(gap?.found),
      hint: gap?.hint,
      aim: gap && absolute !== null ? { absolute, relative: absolute / gap.glance.scale || 1 } : undefined,
      hasBound: gap !== null && gap.glance.bound < gap.glance.scale,
      signal: this.signal,
    };
  }

  private pathAt(at: Iterate) {
    const context = this.solverContextAt(at);
    return this.problem.solver.path?.(context) ?? context.objective;
  }

  private normAt(point: Point): Promise<number> {
    return this.problem.measure?.(point) ?? this.problem.penalty.steepest(point).norm();
  }

  private async validate(x: DistVec): Promise<number | null> {
    return (await this.problem.validate?.(x)) ?? null;
  }

  private async rebased(at: Iterate, gradient: DistVec): Promise<Iterate> {
    const { solver } = this.problem;
    return solver.rebase
      ? { ...at, memory: await solver.rebase(at.memory, { ...at.point, gradient }, this.solverContextAt(at)) }
      : at;
  }

  /** Values on different batches cannot be compared, so there the later point wins. */
  private better(best: Candidate, latest: Candidate): Candidate {
    if (latest.validationLoss !== null)
      return latest.validationLoss < (best.validationLoss ?? Infinity) ? latest : best;
    return this.problem.rotation || latest.value <= best.value || isLevel(best, latest) ? latest : best;
  }
}
