import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../errors.js';
import { handlerFor, type ActorKind } from '../actor.js';
import { allocatorOver, newSharedBuffer } from '../buffers.js';
import { groupNamed } from '../group.js';
import { loadModules } from './modules.js';
import { runTask, type Task } from './task.js';

export interface ThreadSetup {
  kernels: string;
  modules: string[];
}

export interface Order {
  task: Task;
  /** The buffers of the inputs, then the spares. */
  lent: ArrayBufferLike[];
  spares: SharedArrayBuffer[];
}

export interface Delivery {
  result?: unknown;
  failure?: { name: string; message: string };
  /** The same list as in the order, by which the host knows its own buffers again. */
  lent: ArrayBufferLike[];
  fresh: SharedArrayBuffer[];
  /** The size of every buffer that the task asked for. */
  sizes: number[];
}

/** The life of a pool thread. */
export async function serveThread(kinds: ActorKind[]): Promise<void> {
  const { kernels, modules } = workerData as ThreadSetup;
  const workshop = { kinds, kernels, userExports: (await loadModules(modules)).exports };
  const serve = ({ task, lent, spares }: Order) => {
    const delivery: Delivery = { lent, fresh: [], sizes: [] };
    const allocate = allocatorOver((bytes, usedBytes) => {
      delivery.sizes.push(bytes);
      const at = spares.findIndex((spare) => spare.byteLength === bytes);
      if (at >= 0) return spares.splice(at, 1)[0];
      return delivery.fresh[delivery.fresh.push(newSharedBuffer(bytes, usedBytes)) - 1];
    });
    try {
      delivery.result = runTask(workshop, task, allocate);
    } catch (error) {
      delivery.failure = { name: error instanceof Error ? error.name : 'Error', message: messageOf(error) };
    }
    parentPort?.postMessage(delivery);
  };
  parentPort?.on('message', (order: Order) => {
    const { address, message } = order.task;
    const preparing = handlerFor(kinds, groupNamed(address.group), message).prepare?.(message);
    if (preparing) void preparing.then(() => serve(order));
    else serve(order);
  });
}
