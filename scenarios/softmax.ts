/** Experiment 2: ten classes, on batches that each have five times as many rows as there are features. */
import { figure } from './experiments/runner.js';
import { compareRules, heldOutLoss, RULE_FLAGS, type Runs } from './experiments/rules.js';
import { flagsOf, scaleOf } from './options.js';
import { withReport, type Report } from './report.js';
import type { Scenario } from './scenario.js';

/** As published, the scale is 50,000. */
const FEATURES = 1000;

function judge(report: Report, runs: Runs): void {
  const { same, next } = runs;
  report.claim(
    Object.values(runs).every((run) => Math.abs(heldOutLoss(run, 0) - Math.log(10)) < 1e-6),
    'the loss at zero weights is log 10',
  );
  if (next)
    report.claim(
      heldOutLoss(next, 1) < heldOutLoss(next, 0),
      'a first step searched on unseen rows lowers the held-out loss',
    );
  if (same && next && Math.min(same.summary.iterations, next.summary.iterations) >= 4) {
    const percent = 100 * (1 - heldOutLoss(next, 4) / heldOutLoss(same, 4));
    report.compare(
      Math.round(percent) >= 20,
      `searching on another batch gives a 20% lower loss after 4 iterations (the held-out loss is ${figure(Math.abs(percent))}% ${percent > 0 ? 'lower' : 'higher'})`,
    );
  }
}

export const run: Scenario = (args) => {
  const flags = flagsOf('softmax', args, [...RULE_FLAGS]);
  const features = Math.max(100, Math.round(FEATURES * scaleOf(flags.scale, 50_000)));
  const experiment = { generator: 'softmaxRow', features, rows: 5 * features, iterations: 10 };

  return withReport({ title: 'Experiment 2: ten-class softmax', out: flags.out }, async (report) => {
    judge(report, await compareRules(report, { ...experiment, options: { loss: 'softmax' } }, flags));
  });
};
