/** The clouds, their masses and the cost, from what a transport job was given. */
import {
  readCloud,
  readMatrix,
  withMasses,
  type Cloud,
  type CloudSource,
  type NumberSource,
} from '../../data/clouds.js';
import { InputError } from '../../errors.js';
import { warning } from '../../events.js';
import type { Cost } from '../../objectives/transport/pairing.js';
import type { Job } from '../../runtime/driver/job.js';
import { TRANSPORT_SETTINGS, type TransportSettings } from './settings.js';

export const MASS_OPTIONS = ['sourceMasses', 'targetMasses'] as const;

export interface TransportInputs {
  /** The source, the target, and any cost matrix. */
  sources: CloudSource[];
  masses?: (ArrayLike<number> | undefined)[];
}

export async function readInputs(
  job: Job,
  { sources: inputs, masses = [] }: TransportInputs,
  settings: TransportSettings,
): Promise<{ clouds: Cloud[]; cost: Cost }> {
  const source = await readCloud(job, inputs[0], 'the source', settings);
  const target = await readCloud(job, inputs[1], 'the target', settings, source.names);
  const clouds = [source, target];
  for (const [side, given] of masses.entries())
    if (given) clouds[side] = await withMasses(job, clouds[side], given, MASS_OPTIONS[side]);
  const unknown = settings.ignore?.find((label) => !clouds.some(({ labels }) => labels.includes(label)));
  if (unknown !== undefined)
    throw new InputError(
      `neither ${source.name} nor ${target.name} has a column ${JSON.stringify(unknown)} to ignore`,
    );
  const [ours, theirs] = clouds.map((cloud) => cloud.masses?.total);
  if (!settings.unbalanced && ours && theirs && Math.abs(ours / theirs - 1) > 1e-9)
    job.emit(warning(`the masses add up to ${ours} and ${theirs}; each side is scaled to 1`));
  if (inputs.length > 2) {
    const matrix = await readMatrix(job, inputs[2] as NumberSource);
    if (matrix.rows === source.rows && matrix.columns === target.rows) return { clouds, cost: { matrix } };
    throw new InputError(
      `${matrix.name} is ${matrix.rows} × ${matrix.columns}, but there are ${source.rows} and ${target.rows} points`,
    );
  }
  if (source.columns !== target.columns || source.columns === 0) {
    throw new InputError(
      `the points of ${source.name} have ${source.columns} coordinates, and those of ${target.name} ${target.columns}`,
    );
  }
  return {
    clouds,
    cost: settings.customCost
      ? { custom: settings.customCost }
      : { name: settings.cost ?? TRANSPORT_SETTINGS.cost.default },
  };
}
