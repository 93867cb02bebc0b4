import { InputError } from '../errors.js';
import type { Listener } from '../events.js';
import { MOST_CLASSES } from '../formats/rows.js';
import type { Shards } from '../objectives/data/shards.js';
import { LOSSES, type LossName } from '../objectives/losses.js';

/** Whole numbers are taken for classes if they are this few, or if they run without a gap. Each must recur. */
const FEW_CLASSES = 20;

function lookLikeClasses(labels: number[], rows: number): boolean {
  const gapless = labels[labels.length - 1] - labels[0] + 1 === labels.length;
  return (
    labels.every(Number.isInteger) && (gapless || labels.length <= FEW_CLASSES) && rows >= 2 * labels.length
  );
}

function lossFor({ distinctLabels: labels, rows, name }: Shards, emit: Listener): LossName {
  if (labels && labels.length > 2 && lookLikeClasses(labels, rows)) {
    throw new InputError(
      `${name} seems to have ${labels.length} classes, and the losses for classes take two; ` +
        'if the labels are measurements, give --loss squared',
    );
  }
  const loss = labels && labels.length <= 2 ? 'logistic' : 'squared';
  const why = loss === 'logistic' ? 'there are two classes' : 'the labels look like measurements';
  if (labels?.length !== 1) emit({ event: 'notice', message: `using the ${loss} loss, since ${why}` });
  return loss;
}

/** The loss, and the classes that it tells apart. */
export function interpretLabels(shards: Shards, asked: LossName | undefined, emit: Listener) {
  const loss = asked ?? lossFor(shards, emit);
  if (!LOSSES[loss].classifies) return { loss, classes: null };
  const { distinctLabels: classes, name } = shards;
  if (classes?.length === 1) throw new InputError(`${name} has only one class: every label is ${classes[0]}`);
  if (classes?.length === 2) return { loss, classes };
  throw new InputError(
    `the ${loss} loss takes two classes, and ${name} has ${classes?.length ?? `over ${MOST_CLASSES}`} different labels`,
  );
}
