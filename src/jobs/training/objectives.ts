/** The objective of a fit on each of its batches, at each stage of smoothing. */
import { solverTraitsOf } from '../../minimizer/solvers/index.js';
import { BatchLoss, type Batch } from '../../objectives/batch.js';
import { factorObjective, factorScores } from '../../objectives/factorization.js';
import { LinearObjective } from '../../objectives/linear.js';
import { LinearModel, type LinearTerms } from '../../objectives/linear-model.js';
import { scoresAt, type Curvature } from '../../objectives/newton/model.js';
import type { SolverObjective } from '../../objectives/objective.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { Approach } from './approach.js';
import type { Loaded } from './loading.js';
import type { Weighed } from './weighing.js';

/** A kink is first rounded over this share of the labels' scale, and over a tenth as much at each later stage. */
const FIRST_SMOOTHING = 0.5;

interface ObjectiveTerms extends Pick<LinearTerms, 'coordinates' | 'intercept' | 'isCentred' | 'lane'> {
  /** What the last fit to these rows left. */
  inherited?: { curvature?: Curvature; slopes?: DistVec };
}

/** At the stage Infinity, nothing is rounded. */
export class TrainingObjectives {
  private readonly stages: SolverObjective[][] = [];

  constructor(
    private readonly loaded: Loaded,
    private readonly weighed: Weighed,
    private readonly approach: Approach,
    private readonly terms: ObjectiveTerms,
  ) {}

  lossOn(batch: Batch, stage: number): BatchLoss {
    const { traits, spec } = this.loaded.goal;
    const isRounded = traits.isKinked && !solverTraitsOf(this.approach.method.name).takesKinks;
    return new BatchLoss(batch, {
      ...spec,
      smoothing: isRounded ? (FIRST_SMOOTHING * this.weighed.labels.spread) / 10 ** stage : 0,
    });
  }

  objectiveOn(batch: Batch, stage: number): SolverObjective {
    const { inherited, ...terms } = this.terms;
    const { labels, labelOrigin } = this.weighed;
    const { method, costs, firstBuild, l2, curvature, standardized } = this.approach;
    const model = new LinearModel({
      ...terms,
      loss: this.lossOn(batch, stage),
      l2,
      curvature,
      costs,
      isStandardized: standardized !== 'none',
      scoreSize: labels.spread + Math.abs(labels.centre - labelOrigin),
      spread: labels.spread,
      usesNewton: method.name === 'newton',
    });
    return this.loaded.shape.factors > 0
      ? factorObjective(model)
      : new LinearObjective(model, { firstBuild, inherited });
  }

  /** On the batch of that visit. The next one is read back meanwhile, if it has been spilled. */
  objectiveAt(visit: number, stage: number): SolverObjective {
    const [{ job, datasets }, { fitted }] = [this.loaded, this.weighed];
    if (fitted.length > 1) job.prefetch(datasets[(visit + 1) % fitted.length].grid.matrix);
    return (this.stages[stage] ??= fitted.map((batch) => this.objectiveOn(batch, stage)))[
      visit % fitted.length
    ];
  }

  /** In the labels' own units. A linear model's point has those of its own batch already. */
  scoresOn({ data }: Batch, { x, cache }: { x: DistVec; cache?: unknown }): DistVec {
    const [{ coordinates }, { labelOrigin }] = [this.terms, this.weighed];
    const afresh = () =>
      this.loaded.shape.factors > 0 ? factorScores(data, coordinates, x).scores : data.scores(x, coordinates);
    const scores = cache ? scoresAt({ cache }) : afresh();
    return labelOrigin ? scores.plus(labelOrigin) : scores;
  }

  async meanLossOn(batch: Batch, x: DistVec): Promise<number> {
    return (await this.lossOn(batch, Infinity).mean(this.scoresOn(batch, { x })))[0];
  }
}
