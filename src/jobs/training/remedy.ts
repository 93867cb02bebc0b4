import { canSolve, type SolverName } from '../../minimizer/solvers/index.js';
import type { StopReason } from '../../minimizer/stopping.js';
import type { Formulation } from './formulation.js';

/** The surest solver that could take the problem in place of the one that did. */
function surerSolver({ method: { name, traits } }: Formulation): SolverName | undefined {
  if (name === 'newton') return undefined;
  const others: SolverName[] = traits.l1 ? ['newton', 'cd', 'owlqn'] : ['newton', 'tron'];
  return others.find((other) => other !== name && canSolve(other, traits));
}

/** What would help a run that ran out of iterations or could get no further. */
export function remedyFor(reason: StopReason, formulation: Formulation): string | undefined {
  const { header, problem } = formulation;
  if (reason !== 'max-iterations' && reason !== 'line-search-failed') return undefined;
  const more = reason === 'max-iterations' ? 'raise --max-iterations' : undefined;
  if (header.catalogue) return more;
  if (problem.rotation) return 'batches seldom agree, so finish from this model with --init and no --batches';
  const solver = surerSolver(formulation);
  const changes = [
    header.precision === 'f32' && '--precision f64',
    solver && `--solver ${solver}`,
    'a stronger penalty or a looser --gap',
  ];
  return `try ${changes.filter(Boolean).join(', ')}${more ? `, or ${more}` : ''}`;
}
