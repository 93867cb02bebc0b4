import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ACTOR_KINDS } from '../../actors/index.js';
import { parseBytes } from '../bytes.js';
import { programFile, requireInstalled } from '../installed.js';
import { defaultKernels } from '../kernels/index.js';
import { checkDeclared } from '../options/check.js';
import { inGroup, type Declarations } from '../options/declaration.js';
import { pathList, size, whole } from '../options/kinds.js';
import { buffers } from '../runtime/buffers.js';
import type { Bus } from '../runtime/bus/bus.js';
import { realWorld } from '../runtime/clock.js';
import { MemoryQuota } from '../runtime/host/memory-quota.js';
import { defaultBudgetBytes, Host, type HostOptions } from '../runtime/host/host.js';
import { loadModules } from '../runtime/host/modules.js';
import { ThreadPool } from '../runtime/host/pool.js';

const DEFAULT_QUOTA_BYTES = { least: 256 << 20, most: 1 << 30 };

/** How each host runs. */
export interface HostSettings {
  /** Threads for arithmetic and parsing. */
  threads?: number;
  /** Bytes of values to keep in memory, or text such as `4G`; the rest spills to disk. */
  memory?: number | string;
  /** Bytes that users' functions may take on each thread of a worker process. */
  functionMemory?: number | string;
  /** Files whose exports jobs may call by name. */
  modules?: (string | URL)[];
}

export const HOST_OPTIONS = inGroup('Run', {
  threads: { kind: whole(1, 1024), flag: '<n>', help: 'threads on each host', defaultWords: 'every core' },
  memory: {
    kind: size('1M'),
    flag: '<size>',
    help: 'memory for values on each host, such as 4G; the rest spills to disk',
    defaultWords: "60% of the machine's",
  },
  modules: {
    kind: pathList,
    flag: '--module <file>',
    help: 'load a module whose exports jobs may call; repeatable',
  },
  functionMemory: {
    kind: size('32M'),
    flag: '<size>',
    help: "memory for those functions on each of a worker's threads",
    defaultWords: '1G, or less on a small machine',
  },
} satisfies Declarations<HostSettings>);

export interface CheckedSettings {
  threads: number;
  budgetBytes: number;
  quotaBytes: number;
  modules: string[];
}

/** `sharers` hosts divide the machine's cores and memory by default. */
export function checkSettings(settings: HostSettings, sharers = 1): CheckedSettings {
  requireInstalled();
  checkDeclared(settings, HOST_OPTIONS);
  const {
    threads = Math.ceil(availableParallelism() / sharers),
    memory,
    functionMemory,
    modules = [],
  } = settings;
  const budgetBytes = memory === undefined ? Math.floor(defaultBudgetBytes() / sharers) : parseBytes(memory);
  const { least, most } = DEFAULT_QUOTA_BYTES;
  const share = Math.floor(defaultBudgetBytes() / 2 / sharers / threads);
  const quotaBytes =
    functionMemory === undefined ? Math.min(Math.max(least, share), most) : parseBytes(functionMemory);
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
