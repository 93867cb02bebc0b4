/** One seed: train under faults, heal, and demand the undisturbed result and hosts that have let everything go. */
import type { TrainSettings } from '../../src/jobs/training/settings.js';
import { claim } from '../scenario.js';
import { FAULTS, type FaultName } from './faults.js';
import { CALM } from './network.js';
import { planOf, type Plan } from './plan.js';
import { dataOf, Problem, SHAPES } from './problems.js';
import { Simulation } from './simulation.js';
import { Training } from './training.js';

const HEALS_AFTER_MS = 60_000;
const ENDS_WITHIN_MS = 1_800_000;
/** A host may be frozen for a while yet, and then waits for its driver. */
const CLEANS_UP_WITHIN_MS = 400_000;

export interface TrialOptions extends Partial<Plan> {
  /** These are added to the seed's own, which are a grid and a number of iterations. */
  settings?: TrainSettings;
  /** In place of the two-class data of the seed's shape. */
  problem?: Problem;
  print?: (line: string) => void;
}

export interface Outcome {
  /** A hash of every message and event, and of when it happened. */
  trace: string;
  /** How often each kind of fault reached the job. */
  struck: Record<string, number>;
  simulatedMs: number;
}

const problems: Partial<Record<Plan['shape'], Problem>> = {};

/** Throws if the runtime breaks a promise. The options override what the seed would choose. */
export async function runTrial(seed: number, options: TrialOptions = {}): Promise<Outcome> {
  const chosen = planOf(seed);
  const plan = { ...chosen, ...options, settings: { ...chosen.settings, ...options.settings } };
  const problem = plan.problem ?? (problems[plan.shape] ??= new Problem(dataOf(SHAPES[plan.shape])));
  const expected = await problem.undisturbedDigest(plan.settings);

  const simulation = new Simulation(seed, plan);
  const { time, network, trace } = simulation;
  network.weather = plan.weather;
  time.after(HEALS_AFTER_MS, () => (network.weather = CALM));
  simulation.addHosts(plan.hosts);
  const { settings, checkpointEvery } = plan;
  const training = new Training(simulation, problem.data, { ...settings, checkpointEvery });
  simulation.listeners.add(() => {
    for (const { name, afterEvents, delayMs } of plan.faults) {
      if (afterEvents === simulation.events.length)
        time.after(delayMs, () => inflict(name, simulation, training));
    }
  });

  const { digest } = await time.finish(training.summary, ENDS_WITHIN_MS);
  claim(digest === expected, 'the digest is that of an undisturbed run');
  const outcome = { trace: trace.digest(), struck: { ...trace.struck }, simulatedMs: time.nowMs() };
  network.weather = CALM;
  const isClean = await time.runUntil(() => hostsAreEmpty(simulation, training), CLEANS_UP_WITHIN_MS);
  claim(isClean, 'the hosts hold nothing once the job has ended');
  return outcome;
}

/** A fault is skipped if there is no job under way for it to strike. */
function inflict(name: FaultName, simulation: Simulation, training: Training): void {
  const { machine, driver } = training.current;
  const [job] = driver.jobs.values();
  if (machine.state !== 'running' || driver.jobs.size === 0) return;
  const atWork = simulation.hosts.filter(
    ({ machine }) => machine.state === 'running' && job.team.placement.hosts.has(machine.id),
  );
  if (atWork.length === 0) return;
  const victim = simulation.random.pick(atWork);
  simulation.trace.note(`${name}, with ${victim.machine.id} as its victim`);
  let counted = false;
  const struck = () => {
    if (!counted) simulation.trace.count(name);
    counted = true;
  };
  FAULTS[name]({ simulation, training, victim, struck });
}

function hostsAreEmpty({ hosts }: Simulation, { current }: Training): boolean {
  return hosts.every(({ machine }) => {
    const report = current.driver.membership.hosts.get(machine.id);
    return report?.jobs.length === 0 && report.memory.heldBytes === 0 && report.memory.spilledBytes === 0;
  });
}
