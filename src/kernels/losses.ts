import { LOSS_NAMES, LOSSES, type LossName } from '../losses/index.js';
import type { LossShape } from '../losses/loss.js';

export const SCALAR_LOSS_NAMES = LOSS_NAMES.filter((name) => LOSSES[name].scalar);

/** How the kernels are told of a loss. */
export function lossCode(name: string, { parameter = 0, smoothing = 0, scale = 1 }: Partial<LossShape> = {}) {
  const isKinked = Number(LOSSES[name as LossName].isKinked ?? false);
  return Float64Array.of(
    (SCALAR_LOSS_NAMES as string[]).indexOf(name),
    parameter,
    smoothing,
    scale,
    isKinked,
  );
}
