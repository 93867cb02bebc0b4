/** A worker that is killed, and one that freezes, half-way through the run. */
import { claim } from '../scenario.js';
import { overhead, type Bench, type Measure } from './bench.js';

const MOST_FROZEN_SECONDS = 10;

async function strike(bench: Bench, title: string, signal: NodeJS.Signals) {
  const { iterations } = (await bench.undisturbed()).summary;
  const finished = await bench.repeat(title, [], async (run) => {
    const pid = await run.victimAt(iterations >> 1);
    process.kill(pid, signal);
    return { pid, time: Date.now() };
  });
  const lost = finished.run.all('worker-lost').some(({ pid }) => pid === finished.result.pid);
  claim(lost && finished.summary.recoveries > 0, `the job loses the worker that got ${signal}`);
  return finished;
}

export const killed: Measure = async (bench) => {
  const finished = await strike(bench, 'a killed worker', 'SIGKILL');
  return [overhead('One worker of three killed', finished, await bench.undisturbed(), 25)];
};

export const frozen: Measure = async (bench) => {
  const { run, result: struck } = await strike(bench, 'a frozen worker', 'SIGSTOP');
  const joined = run.all('worker-joined').find(({ time }) => time > struck.time)?.time ?? Infinity;
  const working = run.all('iteration').find(({ time }) => time > joined)?.time ?? Infinity;
  const seconds = (working - struck.time) / 1000;
  return [
    {
      name: 'A frozen worker replaced',
      measured: Number.isFinite(seconds) ? `${seconds.toFixed(1)} s` : 'not before the end',
      target: `within ${MOST_FROZEN_SECONDS} s`,
      met: seconds <= MOST_FROZEN_SECONDS,
    },
  ];
};
