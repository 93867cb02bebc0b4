import { setTimeout as sleep } from 'node:timers/promises';
import { claim } from '../scenario.js';
import type { Measure } from './bench.js';
import type { Run } from './run.js';

const DUTY = { runningMs: 10, stoppedMs: 90 };
/** The run without speculation is stopped when it has taken this many times as long as the one with. */
const TIMEOUT = 2.5;

/** False if the process is gone. */
function send(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** Lets one worker run a tenth of the time, from the first iteration on. Returns its process id. */
async function slowDown(run: Run, mostSeconds = Infinity): Promise<number> {
  const pid = await run.victimAt(1);
  while (!run.isOver && run.seconds < mostSeconds && send(pid, 'SIGSTOP')) {
    await sleep(DUTY.stoppedMs);
    send(pid, 'SIGCONT');
    await sleep(DUTY.runningMs);
  }
  if (run.seconds >= mostSeconds) run.process.kill('SIGTERM');
  return pid;
}

export const slowed: Measure = async (bench) => {
  const giveUpSeconds = 10 * (await bench.undisturbed()).seconds;
  const helped = await bench.repeat('a slow worker', [], (run) => slowDown(run, giveUpSeconds));
  const stragglers = helped.run.all('straggler').map(({ pid }) => pid);
  claim(stragglers.includes(helped.result), 'the slowed worker is found to be a straggler');
  claim(helped.summary.reason === 'max-iterations', 'the run with speculation finishes');

  const alone = await bench.repeat('a slow worker, no speculation', ['--no-speculation'], (run) =>
    slowDown(run, TIMEOUT * helped.seconds),
  );
  const relief = alone.summary.recoveries + alone.run.all('straggler').length;
  claim(relief === 0, 'without speculation the slowed worker keeps its work');

  const ratio = alone.seconds / helped.seconds;
  const bound = alone.summary.reason === 'interrupted' ? 'at least ' : '';
  const times = `${helped.seconds.toFixed(1)} s against ${bound}${alone.seconds.toFixed(1)} s`;
  return [
    {
      name: 'Speculation, one worker slowed tenfold',
      measured: `${bound}${ratio.toFixed(1)} times as fast (${times})`,
      target: 'at least 2 times',
      met: ratio >= 2,
    },
  ];
};
