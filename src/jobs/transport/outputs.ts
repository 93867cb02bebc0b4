/** What is written of a solved plan. Points are numbered from 1, and one of no mass has empty fields. */
import { createHash } from 'node:crypto';
import type { Read } from '../../../actors/block/transfer.js';
import { rankEntry, type Inspect, type Inspected } from '../../../actors/transport/coupling.js';
import { writeAtomically } from '../../files.js';
import { csvField } from '../../formats/csv-field.js';
import { unwritable } from '../../models/model.js';
import type { Dual } from '../../objectives/transport/dual.js';
import { blocksOf } from '../../vector/layout.js';
import { blockRanges, type Pairing } from '../../objectives/transport/pairing.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { TransportSettings } from './settings.js';

const DEFAULT_TOP = 5;
/** The numbers that the driver takes from the cells at once. */
const NUMBERS_A_STEP = 1 << 22;

type Write = (text: string) => Promise<void>;

/** With no path, what is written goes nowhere. */
function writing<T>(path: string | undefined, fill: (write: Write) => Promise<T>): Promise<T> {
  if (path === undefined) return fill(() => Promise.resolve());
  return writeAtomically(path, (append) => fill((text) => append(Buffer.from(text)))).catch(
    (error: unknown) => {
      throw unwritable(path, error);
    },
  );
}

const massesBetween = ({ job, masses }: Pairing, block: number, from: number, to: number) =>
  job.ask<Read, Float64Array>(blocksOf(masses.layout), block, {
    type: 'read',
    vector: masses.toValue(),
    from,
    to,
  });

/** Returns the digest: SHA-256 of u and then v, as little-endian doubles. */
export function writePotentials(
  { pairing, unit }: Dual,
  z: DistVec,
  path: string | undefined,
): Promise<string> {
  const { clouds, grid, masses } = pairing;
  const [blocks, digest] = [blockRanges(clouds, grid), createHash('sha256')];
  const each = masses.length / blocks.length;
  return writing(path, async (write) => {
    await write('side,point,potential\n');
    let position = 0;
    for await (const run of z.times(unit).runs()) {
      const block = Math.floor(position / each);
      const { side, range } = blocks[block];
      const first = range[0] + (position % each);
      const potentials = run.subarray(0, Math.max(0, range[1] - first));
      position += run.length;
      digest.update(potentials);
      if (path === undefined) continue;
      const own = await massesBetween(pairing, block, first - range[0], first - range[0] + potentials.length);
      const line = (potential: number, i: number) =>
        `${side ? 'target' : 'source'},${first + i + 1},${own[i] > 0 ? potential : ''}\n`;
      await write(Array.from(potentials, line).join(''));
    }
    return digest.digest('hex');
  });
}

/** One row of cells' answers for the same source points, as one. */
function merged([first, ...rest]: Inspected[], top: number): Inspected {
  for (const next of rest) {
    for (const field of ['totals', 'moments'] as const)
      next[field].forEach((value, i) => (first[field][i] += value));
    next.shares.forEach((share, i) => {
      const [shares, targets] = [first.shares, first.targets].map((all) =>
        all.subarray(i - (i % top), i - (i % top) + top),
      );
      rankEntry(shares, targets, share, next.targets[i]);
    });
  }
  return first;
}

/** Runs of source points, with enough of them at once, from several partitions, to keep the hosts busy. */
async function* inspect(
  dual: Dual,
  z: DistVec,
  top: number,
  withMap: boolean,
): AsyncGenerator<Inspected & { first: number; masses: Float64Array }> {
  const { job, cells, clouds, grid, sides } = dual.pairing;
  const [plan, originals] = [dual.planAt(z), withMap ? dual.pairing.originals() : null];
  const most = Math.ceil(NUMBERS_A_STEP / grid[1] / (1 + sides.dimension + 2 * top));
  const runs = blockRanges(clouds, grid)
    .slice(0, grid[0])
    .flatMap(({ range: [start, end] }, p) =>
      Array.from({ length: Math.ceil((end - start) / most) }, (_, i) => ({
        p,
        start,
        from: i * most,
        to: Math.min(end - start, (i + 1) * most),
      })),
    );
  const together = Math.ceil(4 / grid[1]);
  for (let at = 0; at < runs.length; at += together) {
    const ask = async ({ p, start, from, to }: (typeof runs)[number]) => {
      const message = { type: 'inspect', plan, from, to, top, originals } as const;
      const answers = Array.from({ length: grid[1] }, (_, q) =>
        job.ask<Inspect, Inspected>(cells, p * grid[1] + q, message),
      );
      const [masses, pieces] = await Promise.all([
        massesBetween(dual.pairing, p, from, to),
        Promise.all(answers),
      ]);
      return { ...merged(pieces, top), first: start + from, masses };
    };
    yield* await Promise.all(runs.slice(at, at + together).map(ask));
  }
}

/** The barycentric map and the plan's largest entries, from one more pass over the pairs. */
export async function writePlan(
  dual: Dual,
  z: DistVec,
  { map, plan, top: wanted = DEFAULT_TOP }: TransportSettings,
): Promise<void> {
  if (map === undefined && plan === undefined) return;
  const [, target] = dual.pairing.clouds;
  const [d, top] = [target.columns, plan === undefined ? 0 : Math.min(wanted, target.rows)];
  const names = target.names ?? Array.from({ length: d }, (_, k) => `x${k + 1}`);
  await writing(map, (toMap) =>
    writing(plan, async (toPlan) => {
      await toMap(`${names.map(csvField).join(',')}\n`);
      await toPlan('source,target,mass\n');
      for await (const { first, masses, totals, moments, shares, targets } of inspect(
        dual,
        z,
        top,
        map !== undefined,
      )) {
        let [places, entries] = ['', ''];
        totals.forEach((total, i) => {
          const mass = masses[i];
          if (map !== undefined)
            places += `${Array.from(moments.subarray(i * d, (i + 1) * d), (x) => (mass > 0 ? x / total : '')).join(',')}\n`;
          for (let k = i * top; k < (i + 1) * top; k++) {
            if (mass * shares[k] > 0) entries += `${first + i + 1},${targets[k] + 1},${mass * shares[k]}\n`;
          }
        });
        await Promise.all([toMap(places), toPlan(entries)]);
      }
    }),
  );
}
