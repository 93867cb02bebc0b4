import { parentPort, workerData } from 'node:worker_threads';
import { handlerFor, type ActorKind } from '../actor.js';
import { freshBlock, type PageRange } from '../arena.js';
import { allocatorOver } from '../buffers.js';
import { failureOf, type Failure } from '../faults.js';
import { groupNamed } from '../group.js';
import { loadModules } from './modules.js';
import { runTask, type Task } from './task.js';

export interface ThreadSetup {
  kernels: string;
  modules: string[];
  /** Shared. The thread keeps here how much it has allocated for the results of its present task. */
  resultBytes: Float64Array;
  /** Shared. The pool keeps here how many threads it has for each that is busy. */
  threadsEach: Uint32Array;
}

/** A thread is sent a list of these at a time, and answers with a list of deliveries. */
export interface Order {
  task: Task;
  spares: PageRange[];
}

export interface Delivery {
  result?: unknown;
  failure?: Failure;
  fresh: PageRange[];
  /** The size of every block that the task used. */
  sizes: number[];
}

/** The life of a pool thread. */
export async function serveThread(kinds: ActorKind[]): Promise<void> {
  const { kernels, modules, resultBytes, threadsEach } = workerData as ThreadSetup;
  const threadContext = { kinds, kernels, userExports: (await loadModules(modules)).exports };
  const deliver = async ({ task, spares }: Order) => {
    const delivery: Delivery = { fresh: [], sizes: [] };
    const allocate = allocatorOver((bytes, forReals) => {
      const at = spares.findIndex((spare) => spare.length >= bytes && spare.length <= 1.125 * bytes);
      const block =
        at >= 0
          ? spares.splice(at, 1)[0]
          : delivery.fresh[delivery.fresh.push(freshBlock(bytes, forReals)) - 1];
      delivery.sizes.push(block.length);
      resultBytes[0] += block.length;
      return block;
    });
    try {
      await handlerFor(kinds, groupNamed(task.address.group), task.message).prepare?.(task.message);
      delivery.result = await runTask(threadContext, task, allocate, () => Atomics.load(threadsEach, 0));
    } catch (error) {
      delivery.failure = failureOf(error);
    }
    resultBytes[0] = 0;
    return delivery;
  };
  const serve = async (orders: Order[]) => {
    const deliveries = [];
    for (const order of orders) deliveries.push(await deliver(order));
    parentPort?.postMessage(deliveries);
  };
  // The pool tells deliveries apart by their order.
  let last = Promise.resolve();
  parentPort?.on('message', (orders: Order[]) => void (last = last.then(() => serve(orders))));
}
