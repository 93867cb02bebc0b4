/** Brings a job's solution off the cluster, block by block, as a model. */
import { constants } from 'node:fs';
import { access, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { fileCause, InputError } from '../errors.js';
import { writeAtomically, type Append } from '../files.js';
import { writeModel, type Written } from '../formats/model-file.js';
import type { ModelHeader } from '../formats/model-layout.js';
import { refuseUrl } from '../formats/remote/address.js';
import type { Reals } from '../kernels/kernels.js';
import { Model, unwritable } from './model.js';

/** A path, or undefined to keep the model in memory, or null for no model at all. */
export type Output = string | null | undefined;

/** Of a file that need not exist yet. */
export const realPathOf = (path: string) =>
  realpath(path)
    .catch(async () => join(await realpath(dirname(path)), basename(path)))
    .catch(() => resolve(path));

/** Finds out before the work is done whether its result could be saved. */
export async function checkOutput(output: Output, dataPaths: string[], what = 'the model'): Promise<void> {
  if (typeof output !== 'string') return;
  refuseUrl(output, `${what} can only be written to a file`);
  try {
    const found = await stat(output).catch(() => undefined);
    if (output === '' || found?.isDirectory()) throw new Error('it is a directory');
    if (found && !found.isFile()) throw new Error('it is not a regular file');
    const [target, ...data] = await Promise.all([output, ...dataPaths].map(realPathOf));
    if (data.includes(target)) throw new Error('it is the data');
    if (found && data.some((path) => target.startsWith(path + sep))) throw new Error('it is among the data');
    await access(`${dirname(output)}/.`, constants.W_OK);
  } catch (error) {
    throw new InputError(`cannot write ${what} to ${output}: ${fileCause(error)}`);
  }
}

export async function deliverModel(
  header: ModelHeader,
  weights: AsyncIterable<Reals> | Reals[],
  output: Output,
  itemLists?: AsyncIterable<Uint32Array>,
): Promise<Written & { model: Model | null }> {
  const write = (append: Append) => writeModel(header, weights, append, itemLists);
  if (output === null) return { ...(await write(() => Promise.resolve())), model: null };
  if (output === undefined) {
    const pieces: Uint8Array[] = [];
    const written = await write((bytes) => Promise.resolve(void pieces.push(bytes)));
    return { ...written, model: new Model(written.index, Buffer.concat(pieces)) };
  }
  const written = await writeAtomically(output, write).catch((error: unknown) => {
    throw unwritable(output, error);
  });
  return { ...written, model: new Model(written.index, resolve(output)) };
}
