import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { claim, megabytes } from '../scenario.js';
import type { Figure, Measure } from './bench.js';
import { NONZEROS } from './data.js';
import { THREE_WORKERS, type Run } from './run.js';

/** The file is given this many times, so that a host that kept it all would miss the target by far. */
const COPIES = 8;
/** The non-zeros' values alone, in f64. Their indices come on top. */
const DATA_BYTES = COPIES * NONZEROS * 8;
const QUOTA_BYTES = 250e6;
const POLL_MS = 20;

/** The largest peak of resident memory among the run's processes, as Linux records it. */
async function peakBytesOf(run: Run): Promise<number> {
  let peak = 0;
  for (; !run.isOver; await sleep(POLL_MS)) {
    for (const { pid } of [run.process, ...run.all('worker-started')]) {
      const status = await readFile(`/proc/${pid}/status`, 'utf8').catch(() => '');
      peak = Math.max(peak, 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0));
    }
  }
  return peak;
}

export const memory: Measure = async (bench) => {
  claim(process.platform === 'linux', 'this is Linux, whose /proc gives peak memory');
  const args = [...new Array<string>(COPIES).fill(bench.data), '--max-iterations', '3'];
  const free = await bench.train('no memory budget', args, peakBytesOf);
  claim(free.result > DATA_BYTES, 'without a budget the data takes four times the budget');

  const figures: Figure[] = [];
  for (const [where, hosts, flags] of [
    ['one process', 1, ['--threads', '2']],
    ['three workers', 3, THREE_WORKERS],
  ] as const) {
    const budget = Math.floor(DATA_BYTES / hosts / 4);
    const limited = [...args, ...flags, '--memory', String(budget)];
    const { summary, result: peak } = await bench.train(`a budget, ${where}`, limited, peakBytesOf);
    claim(summary.digest === free.summary.digest, `a budget on ${where} leaves the digest as it is`);
    figures.push({
      name: `Peak memory, ${where}, budget ${megabytes(budget)}`,
      measured: megabytes(peak),
      target: `under ${megabytes(budget + QUOTA_BYTES)}`,
      met: peak < budget + QUOTA_BYTES,
    });
  }
  return figures;
};
