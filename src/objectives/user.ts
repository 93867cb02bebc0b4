/** Objectives that users write. */
import type {
  EvaluatePartition,
  ReadField,
  LoadPartition,
  SumRows,
} from '../../actors/block/user-objectives.js';
import { InputError } from '../errors.js';
import { check } from '../options/check.js';
import { exportName, finite, satisfying, whole } from '../options/kinds.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { groupName } from '../runtime/group.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, MOST_BLOCKS, shapeOf } from '../vector/layout.js';
import { Replicas } from '../vector/replicas.js';
import { blackBoxGap } from './gap/black-box.js';
import { objectiveFrom, type SolverObjective as Internal } from './objective.js';
import type { Point } from './point.js';

const GRADIENT_FLOOR = 1e-30;

/** A differentiable function of a vector. Whatever it persists is released after the iteration. */
export interface Objective {
  evaluate(x: DistVec): Promise<{ value: number; gradient: DistVec }>;
  /** The Hessian at x times v, which TRON needs. */
  hessianTimes?(x: DistVec, v: DistVec): DistVec | Promise<DistVec>;
}

function shapedLike(x: DistVec, vector: unknown, what: string): DistVec {
  if (!(vector instanceof DistVec) || vector.length !== x.length || vector.stride !== x.stride) {
    throw new InputError(`the objective's ${what} must be a DistVec of the same shape as x`);
  }
  return vector.precision === x.precision ? vector : x.filledWith(0).plus(vector);
}

const evaluable = satisfying<Objective | null>(
  'an object with an evaluate function',
  (objective) => typeof objective?.evaluate === 'function',
);
const checkObjective = (name: string, objective: Objective) => check(name, objective ?? null, evaluable);

export function internalObjective(objective: Objective): Internal {
  checkObjective('the objective', objective);
  const evaluate = async (x: DistVec): Promise<Point> => {
    const { value, gradient } = { ...(await objective.evaluate(x)) };
    if (typeof value !== 'number')
      throw new InputError(`the objective's value must be a number, not ${typeof value}`);
    return { x, value, gradient: shapedLike(x, gradient, 'gradient').persist(), cache: null };
  };
  const hessian = ({ x }: Point) =>
    Promise.resolve({
      times: async (v: DistVec) => shapedLike(x, await objective.hessianTimes?.(x, v), 'Hessian product'),
    });
  const f = { ...objectiveFrom(evaluate, () => GRADIENT_FLOOR), ...(objective.hessianTimes && { hessian }) };
  return { ...f, gap: blackBoxGap(f) };
}

/** The sum of the terms, each an objective or `[weight, objective]`. It has a Hessian if they all do. */
export function sumOf(...terms: (Objective | [weight: number, objective: Objective])[]): Objective {
  check('the number of terms', terms.length, whole(1));
  const weighted = terms.map((term): [number, Objective] => (Array.isArray(term) ? term : [1, term]));
  for (const [weight, term] of weighted) {
    check('a weight', weight ?? null, finite);
    checkObjective('a term', term);
  }
  const total = (x: DistVec, vectors: unknown[]) =>
    vectors.reduce<DistVec>(
      (sum, each, i) => sum.plus(shapedLike(x, each, 'gradient').times(weighted[i][0])),
      x.filledWith(0),
    );
  const hessianTimes = async (x: DistVec, v: DistVec) =>
    total(x, await Promise.all(weighted.map(async ([, term]) => term.hessianTimes?.(x, v))));
  return {
    async evaluate(x) {
      const parts = await Promise.all(weighted.map(([, term]) => term.evaluate(x)));
      const value = parts.reduce((sum, part, i) => sum + weighted[i][0] * part.value, 0);
      return {
        value,
        gradient: total(
          x,
          parts.map((part) => part.gradient),
        ),
      };
    },
    ...(weighted.every(([, term]) => term.hessianTimes) && { hessianTimes }),
  };
}

/** Every host must see the same parameters, so they are made plain here. */
const plain = (parameters: unknown): unknown => JSON.parse(JSON.stringify(parameters ?? null));

const fieldOf = (job: Job, of: Value) =>
  job.define<ReadField>(of.recipe.group, { type: 'field', of, field: 'gradient' });

/** The gradient is persisted first, so that one call of the user's function gives both. */
async function withValue(of: Value, gradient: DistVec) {
  const kept = gradient.persist();
  const [value] = await gradient.job.fold<ReadField>(of.recipe.group, { type: 'field', of, field: 'value' });
  return { value, gradient: kept };
}

/** Σ name(row, gradient, index, parameters) over the rows of a stacked vector, for a `RowFunction` in a module. */
export function sumOverRows(name: string, parameters?: unknown): Objective {
  check('the function', name ?? null, exportName);
  return {
    evaluate(x) {
      const { job, layout } = x;
      const message = {
        type: 'sum-rows',
        name,
        parameters: plain(parameters),
        shape: shapeOf(layout),
        x: x.toValue(),
      } as const;
      const both = job.define<SumRows>(blocksOf(layout), message);
      return withValue(both, DistVec.of(job, { ...layout, precision: 'f64' }, fieldOf(job, both)));
    },
  };
}

/**
 * A sum over the partitions of the user's own data, for a `PartitionedFunction` in a module. Each partition sees the
 * whole of x. The data is loaded once, and stays on the hosts until the cluster closes.
 */
export function sumOverPartitions(name: string, partitions: number, parameters?: unknown): Objective {
  check('the function', name ?? null, exportName);
  check('partitions', partitions ?? NaN, whole(1, MOST_BLOCKS));
  const group = groupName('block', 'partitions', partitions);
  const loaded = new WeakMap<Job, Value>();
  const dataOn = (job: Job) => {
    const data =
      loaded.get(job) ??
      job.define<LoadPartition>(group, { type: 'load-partition', name, parameters: plain(parameters) });
    if (!loaded.has(job)) job.lineage.hold(data);
    loaded.set(job, data);
    return data;
  };
  return {
    evaluate(x) {
      const { job } = x;
      const message = {
        type: 'evaluate-partition',
        name,
        data: dataOn(job),
        x: x.toValue(),
        blocks: x.layout.blocks,
      } as const;
      const both = job.define<EvaluatePartition>(group, message);
      const replicas = new Replicas(x, partitions);
      return withValue(
        both,
        replicas.combine(replicas.of(fieldOf(job, both)), new Array<number>(partitions).fill(1)),
      );
    },
  };
}
