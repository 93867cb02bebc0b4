/** Experiment 1: least squares with no noise, on batches that each have a tenth as many rows as there are weights. */
import { figure } from './experiments/runner.js';
import { compareRules, heldOutLoss, RULE_FLAGS, trainingLoss, type Runs } from './experiments/rules.js';
import { flagsOf, scaleOf } from './options.js';
import { withReport, type Report } from './report.js';
import type { Scenario } from './scenario.js';

/** As published, the scale is 10,000. */
const WEIGHTS = 100_000;
const MOST_COLUMNS = 32;

/** Half the variance of a label: 30 terms, each with E[x²] = E[w²] = ⅓. */
const LOSS_AT_ZERO = 30 / 9 / 2;

function judge(report: Report, runs: Runs): void {
  const { single, same } = runs;
  report.claim(
    Object.values(runs).every((run) => Math.abs(heldOutLoss(run, 0) / LOSS_AT_ZERO - 1) < 0.15),
    'the loss at zero weights is about 5/3, as the data was drawn',
  );
  if (same) report.claim(heldOutLoss(same) < heldOutLoss(same, 0), 'rotation lowers the held-out loss');
  if (same && single)
    report.claim(
      heldOutLoss(same) < heldOutLoss(single),
      'rotation ends with a lower held-out loss than one batch',
    );
  if (single && single.summary.iterations >= 4) {
    const [training, heldOut] = [trainingLoss, heldOutLoss].map((loss) => loss(single, 4) / loss(single, 0));
    report.compare(
      training < 0.01 && heldOut > 0.5,
      `one batch alone is overfitted in 4 iterations (its loss is ${figure(training)} times the first, and the held-out loss ${figure(heldOut)} times)`,
    );
  }
  if (same && same.summary.iterations >= 6) {
    const fall = (from: number, to: number) => trainingLoss(same, from) / trainingLoss(same, to);
    report.compare(
      fall(1, 5) < 2 && fall(5, 6) > 2,
      `with rotation the loss drops once every batch was seen (by a factor of ${figure(fall(1, 5))} from iteration 1 to 5, and of ${figure(fall(5, 6))} at iteration 6)`,
    );
  }
}

export const run: Scenario = (args) => {
  const flags = flagsOf('least-squares', args, [...RULE_FLAGS]);
  const features = Math.max(1000, Math.round(WEIGHTS * scaleOf(flags.scale, 10_000)));
  // Each column of cells goes through every row, so there are no more than keep a cell's weights near a cache.
  const grid = `1x${Math.min(MOST_COLUMNS, Math.ceil(features / WEIGHTS))}`;
  const experiment = { generator: 'linearRow', features, rows: Math.ceil(features / 10), iterations: 20 };

  return withReport({ title: 'Experiment 1: least squares', out: flags.out }, async (report) => {
    judge(report, await compareRules(report, { ...experiment, options: { loss: 'squared', grid } }, flags));
  });
};
