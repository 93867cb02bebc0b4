/** From what the user names as data to inputs that can be read by range. */
import { InputError } from '../errors.js';
import type { Listener } from '../events.js';
import { inputFromBytes, openInput, type Input } from './input.js';

/** The path of a file, or its contents. */
export type DataSource = string | { name: string; bytes: Uint8Array };

/** Who is reading. A job is one. */
export interface Reader {
  emit: Listener;
}

/** At least one input, in a fixed order, each either binary or UTF-8. The caller closes them all. */
export async function openSources(data: DataSource[], _reader: Reader): Promise<Input[]> {
  if (data.length === 0) throw new InputError('no data was given');
  const inputs: Input[] = [];
  try {
    for (const each of data)
      inputs.push(typeof each === 'string' ? await openInput(each) : inputFromBytes(each.name, each.bytes));
    return inputs;
  } catch (error) {
    await closeAll(inputs);
    throw error;
  }
}

export const closeAll = (inputs: Input[]) => Promise.all(inputs.map((input) => input.close()));
