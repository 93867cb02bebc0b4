import { fileURLToPath } from 'node:url';
import { minimize } from '#src/index';
import { clusterFor, collect } from '../support/training.js';

export const MODULES = ['objectives', 'test-functions'].map((name) =>
  fileURLToPath(new URL(`../fixtures/${name}.js`, import.meta.url)),
);

/** A cluster that has loaded the fixtures' objectives. */
export const open = (t, options = { threads: 2 }) => clusterFor(t, { modules: MODULES, ...options });

/** The last state of a run, with its x brought here and freed. */
export async function solved(...args) {
  const last = (await collect(minimize(...args))).at(-1);
  const x = await last.x.toArray();
  last.x.unpersist();
  return { ...last, x };
}

/** ½ Σ curvatures · (x − centre)² */
export const bowl = (centre, curvatures) => ({
  async evaluate(x) {
    const gradient = x.minus(centre).times(curvatures);
    return { value: (await gradient.dot(x.minus(centre))) / 2, gradient };
  },
  hessianTimes: (_, v) => v.times(curvatures),
});

/** Σ x − ln x, which is NaN below 0. */
export const logBarrier = {
  evaluate: async (x) => ({
    value: await x.minus(x.log()).aggregate('sum'),
    gradient: x.minus(1).dividedBy(x),
  }),
  hessianTimes: (x, v) => v.dividedBy(x.times(x)),
};

/** The objective, with each result passed through `change`. */
export const altered = (objective, change) => ({
  evaluate: async (x) => {
    const result = await objective.evaluate(x);
    return { ...result, ...change(result) };
  },
});
