import type { Allocate } from '../../kernels/typed-arrays.js';
import { InputError } from '../../errors.js';
import { kernelsNamed } from '../../kernels/index.js';
import { handlerFor, type ActorKind, type Address, type Message } from '../actor.js';
import { groupNamed } from '../group.js';

/** One message with its inputs, ready for any thread. */
export interface Task {
  address: Address;
  message: Message;
  inputs: unknown;
}

/** What every thread of a host has. */
export interface ThreadContext {
  kinds: ActorKind[];
  kernels: string;
  userExports: Map<string, unknown>;
}

export function runTask(
  threadContext: ThreadContext,
  { address, message, inputs }: Task,
  allocate: Allocate,
  threads = () => 1,
): unknown {
  const group = groupNamed(address.group);
  return handlerFor(threadContext.kinds, group, message).run(message, inputs, {
    group,
    index: address.index,
    kernels: kernelsNamed(threadContext.kernels),
    allocate,
    threads,
    userExport(name) {
      if (threadContext.userExports.has(name)) return threadContext.userExports.get(name);
      throw new InputError(
        `no loaded module exports ${JSON.stringify(name)}: name its module in connect({ modules }), ` +
          'or start each worker with --module',
      );
    },
  });
}
