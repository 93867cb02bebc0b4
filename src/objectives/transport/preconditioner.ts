/**
 * Sinkhorn's updates and L-BFGS are slow on errors that vary little between neighbours. This solves Newton's equation
 * exactly for potentials that are constant on each cluster, and leaves the rest to the Hessian's diagonal:
 *   M⁻¹ = D⁻¹ + Rᵀ ((R H Rᵀ)⁻¹ − (R D Rᵀ)⁻¹) R,   where R adds up each cluster.
 * With no clusters it is D⁻¹ alone.
 */
import type { Clusters } from '../../../actors/transport/clusters.js';
import type {
  CorrectCoarse,
  FactorCoarse,
  SpreadClusters,
} from '../../../actors/transport/coarse-correction.js';
import type { ClusterPlan } from '../../../actors/transport/coupling.js';
import type { Value } from '../../runtime/driver/lineage.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { Preconditioner, SinceBuild } from '../preconditioner.js';
import type { Point } from '../point.js';
import { COARSE_ACTOR } from './clusters.js';
import { Derived } from './derived.js';
import type { TransportDual, DualCache } from './dual.js';

/** It is built again once the gradient's square has shrunk this far, or after so many iterations. */
const REBUILD = { shrinkage: 1e-8, iterations: 50 };
const LEAST_CURVATURE = 1e-30;

/** Where it was built, and D in the solver's coordinates. */
interface Build {
  x: DistVec;
  diagonal: DistVec;
}

export class PlanPreconditioner implements Preconditioner<Build> {
  readonly factor = new Derived();

  constructor(
    private readonly dual: TransportDual,
    private readonly clusters?: Clusters,
  ) {}

  isDueAfter(_: number, since?: SinceBuild): boolean {
    return !since || since.shrinkage <= REBUILD.shrinkage || since.iterations >= REBUILD.iterations;
  }

  /** A point with too little of the plan gets the curvature that it will have, which damps the step as far as the marginals are off. */
  factorAt({ x, cache }: Point): Build {
    const { dual } = this;
    const ratios = (cache as DualCache).ratios.atLeast(dual.wantedRatios(x));
    return {
      x,
      diagonal: ratios
        .times(1 + dual.epsilon / dual.strength)
        .atLeast(LEAST_CURVATURE)
        .persist(),
    };
  }

  apply(build: Build, vector: DistVec): DistVec {
    const { dual, clusters } = this;
    const scaled = vector.dividedBy(build.diagonal);
    if (!clusters) return scaled.persist();
    const perUnit = (each: DistVec) => dual.unit.select(each.dividedBy(dual.unit), 0);
    const numbers = dual.pairing.job.define<CorrectCoarse>(COARSE_ACTOR, {
      type: 'correct-coarse',
      clusters,
      factor: this.factor.of(build.diagonal, () => this.coarseFactor(build, clusters)),
      gradient: perUnit(vector).toValue(),
    });
    const correction = dual.vectorOf<SpreadClusters>({ type: 'spread-clusters', clusters, numbers });
    return scaled.plus(perUnit(correction).times(dual.epsilon)).persist();
  }

  private coarseFactor({ x, diagonal }: Build, clusters: Clusters): Value {
    const { job, cells, masses } = this.dual.pairing;
    const plans = job.define<ClusterPlan>(cells, {
      type: 'cluster-plan',
      plan: this.dual.planAt(x),
      runs: clusters.runs,
    });
    const curvatures = diagonal.times(masses).toValue();
    return job.define<FactorCoarse>(COARSE_ACTOR, {
      type: 'factor-coarse',
      clusters,
      cells,
      plans,
      curvatures,
    });
  }
}
