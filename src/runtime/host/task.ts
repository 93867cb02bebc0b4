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
export interface Workshop {
  kinds: ActorKind[];
  kernels: string;
  userExports: Map<string, unknown>;
}

export function runTask(workshop: Workshop, { address, message, inputs }: Task, allocate: Allocate): unknown {
  const group = groupNamed(address.group);
  return handlerFor(workshop.kinds, group, message).run(message, inputs, {
    group,
    index: address.index,
    kernels: kernelsNamed(workshop.kernels),
    allocate,
    userExport(name) {
      if (workshop.userExports.has(name)) return workshop.userExports.get(name);
      throw new InputError(
        `no loaded module exports ${JSON.stringify(name)}: name its module in connect({ modules }), ` +
          'or start each worker with --module',
      );
    },
  });
}
