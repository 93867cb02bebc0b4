import { check } from '../../src/options/check.js';
import { whole } from '../../src/options/kinds.js';
import { flagsOf } from '../options.js';
import { withReport, type Report } from '../report.js';
import type { Scenario } from '../scenario.js';
import { planOf } from './plan.js';
import { survey } from './survey.js';
import { runTrial } from './trial.js';

async function replay(report: Report, seed: number): Promise<void> {
  check('seed', seed, whole(0));
  console.log(planOf(seed));
  const outcome = await runTrial(seed, { print: console.log });
  console.log(outcome);
  report.section(`Seed ${seed}`, {
    headings: ['Fault', 'Times struck'],
    rows: Object.entries(outcome.struck),
  });
}

async function runMany(report: Report, seeds: number, first: number): Promise<void> {
  check('seeds', seeds, whole(1));
  check('first', first, whole(0));
  const startedMs = performance.now();
  const { failures, seedsStruck, simulatedMs } = await survey(seeds, {}, first);
  const eachMs = (performance.now() - startedMs) / seeds;
  console.log(
    `${seeds} seeds, ${eachMs.toFixed(0)} ms each, ${(simulatedMs / 60_000).toFixed(0)} simulated minutes in all\n`,
  );
  console.log('fault             seeds struck');
  for (const name of Object.keys(seedsStruck).sort()) {
    console.log(`${name.padEnd(18)}${String(seedsStruck[name]).padStart(12)}`);
  }
  for (const { seed, cause } of failures) console.log(`--seed ${seed} fails: ${cause}`);
  report.section(
    `${seeds} seeds`,
    { headings: ['Fault', 'Seeds struck'], rows: Object.entries(seedsStruck).sort() },
    ...failures.map(({ seed, cause }) => `Seed ${seed} fails: ${cause}`),
  );
  report.claim(
    failures.length === 0,
    `every seed ends as an undisturbed run does (${failures.length} failures)`,
  );
}

export const run: Scenario = (args) => {
  const { seeds = '200', first = '1', seed, out } = flagsOf('simulation', args, ['seeds', 'first', 'seed']);
  return withReport({ title: 'Seeded faults on a simulated cluster', out, quiet: true }, (report) =>
    seed === undefined ? runMany(report, Number(seeds), Number(first)) : replay(report, Number(seed)),
  );
};
