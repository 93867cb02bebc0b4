import type { DescribeLoss } from '../../../actors/examples/loss.js';
import type { LossSpec } from '../../../actors/examples/row-loss.js';
import { InputError } from '../../errors.js';
import { notice, type Listener } from '../../events.js';
import { MOST_CLASSES } from '../../formats/rows.js';
import { listOf } from '../../formats/column-names.js';
import { customLoss, type LossDescription } from '../../losses/custom.js';
import { LOSSES, parameterIn, type LossName } from '../../losses/index.js';
import type { Loss } from '../../losses/loss.js';
import { lossSpec } from '../../objectives/batch.js';
import { FEW_CLASSES, type WantsClasses } from '../../data/labels.js';
import type { Shards } from '../../data/parsed.js';
import { requireDomain, requireOneLabelARow } from '../../data/shards.js';
import type { Job } from '../../runtime/driver/job.js';
import { groupName } from '../../runtime/group.js';
import type { TrainSettings } from './settings.js';

/** What is to be learnt from the labels. */
export interface LearningTask {
  loss: LossName | 'custom';
  spec: LossSpec;
  traits: Loss;
  classes: number[] | null;
  /** Of the classes, if the labels are text. */
  names?: string[] | null;
  /** Scores for each row while training. */
  outputs: number;
}

/** Whole numbers are taken for classes if they are few, or if they run without a gap. Each must recur. */
function lookLikeClasses(labels: number[], rows: number): boolean {
  const gapless = labels[labels.length - 1] - labels[0] + 1 === labels.length;
  return (
    labels.every(Number.isInteger) && (gapless || labels.length <= FEW_CLASSES) && rows >= 2 * labels.length
  );
}

function guess(
  { distinctLabels: labels, rows, severalLabelsAt, classNames, rated }: Shards,
  settings: TrainSettings,
): [LossName, why: string] {
  const [{ offset, exposure, factors }, parameter] = [settings, parameterIn(settings)];
  if (parameter) return [parameter.loss, `a ${parameter.name} is given`];
  if ((offset ?? exposure) !== undefined) return ['poisson', 'there is an offset or an exposure'];
  if (severalLabelsAt) return ['softmax', 'rows have several labels'];
  if (labels && labels.length <= 2) return ['logistic', 'there are two classes'];
  if (rated && !classNames) return ['squared', 'the labels are ratings'];
  if (factors && !classNames) return ['squared', 'a factorization machine has one score'];
  if (labels && classNames) return ['softmax', `there are ${labels.length} classes`];
  if (labels && lookLikeClasses(labels, rows))
    return ['softmax', `the labels look like ${labels.length} classes`];
  return ['squared', 'the labels look like measurements'];
}

function lossFor(shards: Shards, settings: TrainSettings, emit: Listener): LossName {
  const [loss, why] = guess(shards, settings);
  if (shards.distinctLabels?.length !== 1) emit(notice(`using the ${loss} loss, since ${why}`));
  return loss;
}

async function chooseLoss(
  job: Job,
  shards: Shards,
  settings: TrainSettings,
): Promise<Pick<LearningTask, 'loss' | 'spec' | 'traits'>> {
  const { customLoss: name } = settings;
  if (name !== undefined) {
    const described = await job.ask<DescribeLoss, LossDescription>(groupName('examples', 'data', 1), 0, {
      type: 'describe-loss',
      name,
    });
    return {
      loss: 'custom',
      spec: { ...lossSpec('squared'), name, isUsers: true },
      traits: customLoss(described),
    };
  }
  const loss = settings.loss ?? lossFor(shards, settings, job.emit);
  return { loss, spec: lossSpec(loss, settings), traits: LOSSES[loss] };
}

/** As far as the settings tell before the labels are read. */
export function wantsClasses(settings: TrainSettings): WantsClasses {
  const { loss = parameterIn(settings)?.loss, offset, exposure } = settings;
  if (loss) return LOSSES[loss].labels === 'classes';
  return (offset ?? exposure) === undefined ? undefined : false;
}

export async function interpretLabels(
  job: Job,
  shards: Shards,
  settings: TrainSettings,
): Promise<LearningTask> {
  const names = shards.classNames;
  const chosen = { ...(await chooseLoss(job, shards, settings)), names };
  if (chosen.traits.labels !== 'classes') {
    if (names) {
      throw new InputError(
        `the ${chosen.spec.name} loss takes numbers, and the labels of ${shards.name} are text: ${listOf(names, 5)}`,
      );
    }
    requireOneLabelARow(shards);
    await requireDomain(shards, chosen.spec.name, chosen.traits);
    return { ...chosen, classes: null, outputs: 1 };
  }
  const { distinctLabels: classes, name } = shards;
  if (!classes)
    throw new InputError(`${name} has more different labels than the limit of ${MOST_CLASSES} classes`);
  const count = classes.length;
  if (count === 1)
    throw new InputError(`${name} has only one class: every label is ${(names ?? classes)[0]}`);
  if (count > 2 && !classes.every(Number.isInteger)) {
    throw new InputError(
      `the ${chosen.spec.name} loss takes classes, and ${name} has ${count} different labels that are not all whole numbers`,
    );
  }
  if (chosen.traits.couplesScores) return { ...chosen, classes, outputs: count };
  if (count === 2) requireOneLabelARow(shards);
  else job.emit(notice(`there are ${count} classes, so each is trained against the rest`));
  return { ...chosen, classes, outputs: count === 2 ? 1 : count };
}
