/** What is written or returned of a solved plan. Files number points from 1, and leave the fields of one of no mass empty. */
import { createHash } from 'node:crypto';
import { writeAtomically } from '../../files.js';
import { csvField } from '../../formats/csv-field.js';
import { concatenated } from '../../kernels/arrays.js';
import { allocatePlain } from '../../kernels/typed-arrays.js';
import { unwritable } from '../../models/model.js';
import type { TransportDual } from '../../objectives/transport/dual.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { elementsAt, givenRows, inspectPoints, runsOf } from './by-point.js';
import { TRANSPORT_SETTINGS, type TransportSettings } from './settings.js';

const SIDES = ['source', 'target'] as const;

export interface BothSides<T> {
  source: T;
  target: T;
}

/** Entry k sends `mass[k]` from source point `source[k]` to target point `target[k]`. Points are numbered from 0. */
export interface PlanEntries extends BothSides<Uint32Array> {
  mass: Float64Array;
}

type Write = (text: () => string) => Promise<void>;

/** With no path, nothing is written. */
function writing<T>(path: string | boolean | undefined, fill: (write: Write) => Promise<T>): Promise<T> {
  if (typeof path !== 'string') return fill(() => Promise.resolve());
  return writeAtomically(path, (append) => fill((text) => append(Buffer.from(text())))).catch(
    (error: unknown) => {
      throw unwritable(path, error);
    },
  );
}

export const rowsIn = (numbers: Float64Array, width: number) =>
  Array.from({ length: numbers.length / width }, (_, i) => numbers.subarray(i * width, (i + 1) * width));

/** The digest is the SHA-256 of u and then v, as little-endian doubles, with 0 for a point of no mass. */
export function deliverPotentials(dual: TransportDual, z: DistVec, output: TransportSettings['potentials']) {
  const { pairing } = dual;
  const [vector, digest] = [dual.potentialsAt(z).persist(), createHash('sha256')];
  const [source, target] = [0, 1].map(
    (side) => new Float64Array(output === true ? givenRows(pairing, side) : 0),
  );
  const potentials = { source, target };
  return writing(output, async (write) => {
    await write(() => 'side,point,potential\n');
    for (const [side, name] of SIDES.entries()) {
      for await (const { first, masses, rows, positions } of runsOf(pairing, side, 1)) {
        const found = await elementsAt(pairing, vector, side, rows);
        const own = masses.map((mass, i) => (mass > 0 ? found[positions[i]] : 0));
        digest.update(own);
        if (output === true)
          potentials[name].set(
            own.map((value, i) => (masses[i] > 0 ? value : NaN)),
            first,
          );
        await write(() =>
          Array.from(own, (value, i) => `${name},${first + i + 1},${masses[i] > 0 ? value : ''}\n`).join(''),
        );
      }
    }
    return { digest: digest.digest('hex'), ...(output === true && { potentials }) };
  });
}

type Inspection = ReturnType<typeof inspectPoints> extends AsyncGenerator<infer Run> ? Run : never;

function barycentresOf({ masses, positions, moments, totals }: Inspection, d: number): Float64Array {
  return new Float64Array(masses.length * d).map((_, at) => {
    const i = Math.floor(at / d);
    return masses[i] > 0 ? moments[positions[i] * d + (at % d)] / totals[positions[i]] : NaN;
  });
}

function entriesOf(
  { first, masses, positions, scales, shares, targets }: Inspection,
  top: number,
): PlanEntries {
  const size = masses.length * top;
  const [source, target, mass] = [new Uint32Array(size), new Uint32Array(size), new Float64Array(size)];
  let count = 0;
  masses.forEach((own, i) => {
    const factor = own && own * Math.exp(scales[positions[i]]);
    for (let k = positions[i] * top; k < (positions[i] + 1) * top && factor * shares[k] > 0; k++, count++) {
      source[count] = first + i;
      target[count] = targets[k];
      mass[count] = factor * shares[k];
    }
  });
  return {
    source: source.subarray(0, count),
    target: target.subarray(0, count),
    mass: mass.subarray(0, count),
  };
}

/** The barycentric map and the plan's largest entries, from one more pass over the pairs. */
export async function deliverPlan(
  dual: TransportDual,
  z: DistVec,
  { map, plan, top: wanted = TRANSPORT_SETTINGS.top.default }: TransportSettings,
) {
  if (!map && !plan) return {};
  const [, { columns: d, names }] = dual.pairing.clouds;
  const top = plan ? Math.min(wanted, givenRows(dual.pairing, 1)) : 0;
  const header = (names ?? Array.from({ length: d }, (_, k) => `x${k + 1}`)).map(csvField).join(',');
  const kept = { map: [] as Float64Array[][], plan: [] as PlanEntries[] };
  await writing(map, (toMap) =>
    writing(plan, async (toPlan) => {
      await toMap(() => `${header}\n`);
      await toPlan(() => 'source,target,mass\n');
      for await (const run of inspectPoints(dual, z, 0, { moments: Boolean(map), top })) {
        const [places, entries] = [map && d > 0 ? rowsIn(barycentresOf(run, d), d) : [], entriesOf(run, top)];
        if (map === true) kept.map.push(places);
        if (plan === true) kept.plan.push(entries);
        const { source, target, mass } = entries;
        await Promise.all([
          toMap(() =>
            Array.from(
              run.masses,
              (own, i) => `${own > 0 && d > 0 ? places[i].join(',') : ','.repeat(Math.max(0, d - 1))}\n`,
            ).join(''),
          ),
          toPlan(() => Array.from(mass, (each, k) => `${source[k] + 1},${target[k] + 1},${each}\n`).join('')),
        ]);
      }
    }),
  );
  const indices = (side: 'source' | 'target') =>
    concatenated(
      Uint32Array,
      kept.plan.map((each) => each[side]),
      allocatePlain,
    );
  const mass = concatenated(
    Float64Array,
    kept.plan.map((each) => each.mass),
    allocatePlain,
  );
  return {
    ...(map === true && { map: kept.map.flat() }),
    ...(plan === true && { plan: { source: indices('source'), target: indices('target'), mass } }),
  };
}

/** ∂R/∂x_i = Σ_j P_ij ∇C(x_i, y_j), point by point, since R is least over plans. */
export async function gradientOf(dual: TransportDual, z: DistVec, side: number): Promise<Float64Array> {
  const d = dual.pairing.sides.dimension;
  const gradient = new Float64Array(givenRows(dual.pairing, side) * d);
  for await (const { first, masses, positions, scales, slopes } of inspectPoints(dual, z, side, {
    slopes: true,
  })) {
    masses.forEach((mass, i) => {
      const factor = mass * Math.exp(scales[positions[i]]);
      for (let k = 0; k < d && mass > 0; k++)
        gradient[(first + i) * d + k] = factor * slopes[positions[i] * d + k];
    });
  }
  return gradient;
}
