import { parseArgs } from 'node:util';
import { checkWhole } from '../../src/checks.js';
import { claim, type Scenario } from '../scenario.js';
import { planOf } from './plan.js';
import { survey } from './survey.js';
import { runTrial } from './trial.js';

async function replay(seed: number): Promise<void> {
  checkWhole('seed', seed, 0);
  console.log(planOf(seed));
  console.log(await runTrial(seed, { print: console.log }));
}

async function runMany(seeds: number): Promise<void> {
  checkWhole('seeds', seeds, 1);
  const startedMs = performance.now();
  const { failures, seedsStruck, simulatedMs } = await survey(seeds);
  const eachMs = (performance.now() - startedMs) / seeds;
  console.log(
    `${seeds} seeds, ${eachMs.toFixed(0)} ms each, ${(simulatedMs / 60_000).toFixed(0)} simulated minutes in all\n`,
  );
  console.log('fault             seeds struck');
  for (const name of Object.keys(seedsStruck).sort()) {
    console.log(`${name.padEnd(18)}${String(seedsStruck[name]).padStart(12)}`);
  }
  for (const { seed, cause } of failures) console.log(`--seed ${seed} fails: ${cause}`);
  claim(failures.length === 0, `every seed ends as an undisturbed run does (${failures.length} failures)`);
}

export const run: Scenario = (args) => {
  const { values } = parseArgs({
    args,
    options: { seeds: { type: 'string', default: '200' }, seed: { type: 'string' } },
  });
  return values.seed === undefined ? runMany(Number(values.seeds)) : replay(Number(values.seed));
};
