import { sum } from '../../kernels/arrays.js';
import type { Presence } from '../protocol.js';

/**
 * Each host's share of a job. It follows the host's threads, but stops where the host's memory would be full. If the job
 * is too large for them all, it follows memory alone.
 */
export function sharesOf(hosts: Presence[], neededBytes: number): Map<string, number> {
  const bytes = Math.min(neededBytes, sum(hosts.map(({ memory }) => memory.budgetBytes)));
  const fullFirst = hosts.toSorted(
    (a, b) => a.memory.budgetBytes / a.threads - b.memory.budgetBytes / b.threads,
  );
  const shares = new Map(hosts.map(({ from }) => [from, 0]));
  let [left, threadsLeft] = [1, sum(hosts.map(({ threads }) => threads))];
  for (const { from, threads, memory } of fullFirst) {
    const share = Math.min((left * threads) / threadsLeft, memory.budgetBytes / bytes);
    shares.set(from, share);
    [left, threadsLeft] = [left - share, threadsLeft - threads];
  }
  return shares;
}
