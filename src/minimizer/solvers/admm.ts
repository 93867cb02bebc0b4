/**
 * Consensus ADMM (Boyd et al., 2011) over N partitions whose losses fᵢ add up to the data term:
 *   xᵢ = argmin fᵢ + (ρ/2) ‖x − z + uᵢ‖²,   z = S(Nρ (x̄ + ū), l1) / (Nρ + l2),   uᵢ += xᵢ − z.
 * The residuals are √Σ‖xᵢ − z‖² and ρ √N ‖Δz‖.
 */
import { balanced, startingConsensus, type Consensus } from './consensus.js';
import { required, type Solver } from './solver.js';

/** For the whole loss, whose curvature is about 1 in scaled coordinates. */
const FIRST_RHO = 0.03;

export const admm = (): Solver<Consensus> => ({
  name: 'admm',
  residual: ({ residual }) => residual,

  async start({ x }, { objective }) {
    const partitions = await required(objective.partitions?.(x), 'admm');
    return startingConsensus(partitions.replicate(x), FIRST_RHO / partitions.shares.length);
  },

  async choose(memory, { x: z }, { objective, penalty }) {
    const partitions = await required(objective.partitions?.(z), 'admm');
    const { rho, multipliers: u } = memory;
    const n = partitions.shares.length;
    const each = (value: number) => partitions.shares.map(() => value);
    const points = partitions.solve(memory.points, partitions.replicate(z).minus(u), each(rho)).persist();
    const mean = partitions.combine(points.plus(u), each(1 / n));
    const x = penalty.proximal(z.filledWith(0).plus(mean), n * rho).persist();
    const gaps = points.minus(partitions.replicate(x));
    const [primal, moved] = await Promise.all([gaps.norm(), x.minus(z).norm()]);
    const { factor, ...rest } = balanced(memory, primal, rho * Math.sqrt(n) * moved);
    return {
      x,
      step: 1 / rho,
      memory: {
        ...rest,
        points,
        multipliers: u
          .plus(gaps)
          .times(1 / factor)
          .persist(),
      },
    };
  },
});
