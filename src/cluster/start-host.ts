import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ACTOR_KINDS } from '../../actors/index.js';
import { bytesFrom, checkThat, checkWhole } from '../checks.js';
import { programFile } from '../installed.js';
import { defaultKernels } from '../kernels/index.js';
import { buffers } from '../runtime/buffers.js';
import type { Bus } from '../runtime/bus/bus.js';
import { realWorld } from '../runtime/clock.js';
import { defaultBudgetBytes, Host, type HostOptions } from '../runtime/host/host.js';
import { loadModules } from '../runtime/host/modules.js';
import { ThreadPool } from '../runtime/host/pool.js';

const MOST_THREADS = 1024;
const LEAST_BUDGET_BYTES = 1 << 20;

/** How each host runs. */
export interface HostSettings {
  /** Threads for arithmetic and parsing. The default is one for each core. */
  threads?: number;
  /** Bytes of values to keep in memory, or text such as `4G`; the rest spills to disk. The default is 60% of the machine's. */
  memory?: number | string;
  /** Files whose exports jobs may call by name. */
  modules?: (string | URL)[];
}

export interface CheckedSettings {
  threads: number;
  budgetBytes: number;
  modules: string[];
}

/** `sharers` hosts divide the machine's cores and memory by default. */
export function checkSettings({ threads, memory, modules = [] }: HostSettings, sharers = 1): CheckedSettings {
  checkWhole('threads', threads, 1, MOST_THREADS);
  const budgetBytes =
    memory === undefined ? Math.floor(defaultBudgetBytes() / sharers) : bytesFrom('memory', memory);
  checkThat('memory', memory, budgetBytes >= LEAST_BUDGET_BYTES, 'at least 1M');
  return {
    threads: threads ?? Math.ceil(availableParallelism() / sharers),
    budgetBytes,
    modules: modules.map((module) =>
      String(module).startsWith('file:') ? fileURLToPath(module) : resolve(String(module)),
    ),
  };
}

export async function startHost(
  bus: Bus,
  { threads, budgetBytes, modules: paths }: CheckedSettings,
  more: Pick<HostOptions, 'dataDirectories' | 'openStream' | 'cpuMs' | 'warn'> = {},
): Promise<Host> {
  const kernels = defaultKernels();
  const modules = await loadModules(paths);
  const workshop = { kinds: ACTOR_KINDS, kernels, userExports: modules.exports };
  const pool = new ThreadPool(threads, workshop, programFile('thread'), paths);
  buffers.spareLimitBytes = Math.min(buffers.spareLimitBytes, Math.max(budgetBytes / 8, 16 << 20));
  return new Host({
    bus,
    clock: realWorld.clock,
    kinds: ACTOR_KINDS,
    pool,
    kernels,
    modulesHash: modules.hash,
    budgetBytes,
    ...more,
  });
}
