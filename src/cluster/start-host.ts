import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ACTOR_KINDS } from '../../actors/index.js';
import { bytesFrom, checkThat, checkWhole } from '../checks.js';
import { programFile, requireInstalled } from '../installed.js';
import { defaultKernels } from '../kernels/index.js';
import { buffers } from '../runtime/buffers.js';
import type { Bus } from '../runtime/bus/bus.js';
import { realWorld } from '../runtime/clock.js';
import { MemoryQuota } from '../runtime/host/memory-quota.js';
import { defaultBudgetBytes, Host, type HostOptions } from '../runtime/host/host.js';
import { loadModules } from '../runtime/host/modules.js';
import { ThreadPool } from '../runtime/host/pool.js';

const MOST_THREADS = 1024;
const LEAST_BUDGET_BYTES = 1 << 20;
const QUOTA_BYTES = { least: 32 << 20, leastByDefault: 256 << 20, mostByDefault: 1 << 30 };

/** How each host runs. */
export interface HostSettings {
  /** Threads for arithmetic and parsing. The default is one for each core. */
  threads?: number;
  /** Bytes of values to keep in memory, or text such as `4G`; the rest spills to disk. The default is 60% of the machine's. */
  memory?: number | string;
  /** Bytes that users' functions may take on each thread of a worker process. The default is 1G, or less on a small machine. */
  functionMemory?: number | string;
  /** Files whose exports jobs may call by name. */
  modules?: (string | URL)[];
}

export interface CheckedSettings {
  threads: number;
  budgetBytes: number;
  quotaBytes: number;
  modules: string[];
}

/** `sharers` hosts divide the machine's cores and memory by default. */
export function checkSettings(settings: HostSettings, sharers = 1): CheckedSettings {
  requireInstalled();
  const {
    threads = Math.ceil(availableParallelism() / sharers),
    memory,
    functionMemory,
    modules = [],
  } = settings;
  checkWhole('threads', threads, 1, MOST_THREADS);
  const budgetBytes =
    memory === undefined ? Math.floor(defaultBudgetBytes() / sharers) : bytesFrom('memory', memory);
  checkThat('memory', memory, budgetBytes >= LEAST_BUDGET_BYTES, 'at least 1M');
  const { least, leastByDefault, mostByDefault } = QUOTA_BYTES;
  const share = Math.floor(defaultBudgetBytes() / 2 / sharers / threads);
  const quotaBytes =
    functionMemory === undefined
      ? Math.min(Math.max(leastByDefault, share), mostByDefault)
      : bytesFrom('functionMemory', functionMemory);
  checkThat('functionMemory', functionMemory, quotaBytes >= least, 'at least 32M');
  return {
    threads,
    budgetBytes,
    quotaBytes,
    modules: modules.map((module) =>
      String(module).startsWith('file:') ? fileURLToPath(module) : resolve(String(module)),
    ),
  };
}

/** `asWorker` is given for a host that has its process to itself. */
export async function startHost(
  bus: Bus,
  { threads, budgetBytes, quotaBytes, modules: paths }: CheckedSettings,
  asWorker?: Pick<HostOptions, 'dataRoots' | 'openStream' | 'cpuMs' | 'emit'>,
): Promise<Host> {
  const kernels = defaultKernels();
  const modules = await loadModules(paths);
  const threadContext = { kinds: ACTOR_KINDS, kernels, userExports: modules.exports };
  const quota =
    asWorker && paths.length > 0
      ? new MemoryQuota(quotaBytes, realWorld.clock, () => host.heldBytes)
      : undefined;
  const pool = new ThreadPool(threads, threadContext, programFile('thread'), paths, quota);
  buffers.spareLimitBytes = Math.min(buffers.spareLimitBytes, Math.max(budgetBytes / 4, 16 << 20));
  const host: Host = new Host({
    bus,
    clock: realWorld.clock,
    kinds: ACTOR_KINDS,
    pool,
    kernels,
    modulesHash: modules.hash,
    budgetBytes,
    ...asWorker,
  });
  return host;
}
