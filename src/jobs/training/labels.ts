import type { DescribeLoss, LossDescription } from '../../../actors/examples/loss.js';
import { InputError } from '../../errors.js';
import type { Listener } from '../../events.js';
import { MOST_CLASSES } from '../../formats/rows.js';
import type { Shards } from '../../objectives/data/shards.js';
import { LOSSES, type LossName } from '../../objectives/losses.js';
import type { Job } from '../../runtime/driver/job.js';
import { groupName } from '../../runtime/group.js';
import type { TrainSettings } from './settings.js';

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

async function chooseLoss(job: Job, shards: Shards, { loss: asked, customLoss }: TrainSettings) {
  if (customLoss !== undefined) {
    const message = { type: 'describe-loss', name: customLoss } as const;
    const traits = await job.ask<DescribeLoss, LossDescription>(groupName('examples', 'data', 1), 0, message);
    return { loss: 'custom' as const, spec: { name: customLoss, isUsers: true }, traits };
  }
  const loss = asked ?? lossFor(shards, job.emit);
  return { loss, spec: { name: loss, isUsers: false }, traits: LOSSES[loss] };
}

/** The loss, and the classes that it tells apart. */
export async function interpretLabels(job: Job, shards: Shards, settings: TrainSettings) {
  const chosen = await chooseLoss(job, shards, settings);
  if (!chosen.traits.classifies) return { ...chosen, classes: null };
  const { distinctLabels: classes, name } = shards;
  if (classes?.length === 1) throw new InputError(`${name} has only one class: every label is ${classes[0]}`);
  if (classes?.length === 2) return { ...chosen, classes };
  throw new InputError(
    `the ${chosen.spec.name} loss takes two classes, and ${name} has ${classes?.length ?? `over ${MOST_CLASSES}`} different labels`,
  );
}
