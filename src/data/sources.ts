/** From what the user names as data to inputs that can be read by range. */
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { InputError } from '../errors.js';
import { inputFromBytes, openInput, type Input } from '../formats/input.js';
import { isUrl, shownUrl } from '../formats/remote/address.js';
import { partsOf } from './sources/directory.js';
import { asUtf8 } from './sources/encoding.js';
import { unpacked } from './sources/gzip.js';
import { readPipe, readStandardInput, STANDARD_INPUT } from './sources/pipes.js';
import { warning } from '../events.js';
import type { Reader } from '../formats/reader.js';

/** The path of a file, a pipe or a directory of part files; a URL; `-` for standard input; or a file's contents. */
export type FileSource = string | { name: string; bytes: Uint8Array };

/** A path that names the same data from any working directory. */
export const absolute = (path: string) => (path === '-' || isUrl(path) ? path : resolve(path));

/** What messages call the data at a path. */
export const nameOf = (path: string) => (path === '-' ? STANDARD_INPUT : isUrl(path) ? shownUrl(path) : path);

const closeAll = (inputs: Input[]) => Promise.all(inputs.map((input) => input.close()));

/** The bytes as they come. What can be read only once is spooled, and copied for `resume` if there is a place. */
async function* openRaw(path: string, reader: Reader): AsyncGenerator<Input> {
  if (isUrl(path)) return yield* await (await import('./sources/remote.js')).openUrl(path, reader);
  const copies = reader.reading?.copies;
  const copy = await copies?.recall(absolute(path), nameOf(path));
  if (copy) {
    yield copy;
    return;
  }
  const kind = path === '-' ? undefined : await stat(path).catch(() => undefined);
  const isStandard = path === '-' || (/^\/dev\/(stdin|fd\/0)$/.test(path) && !kind?.isFile());
  if (kind?.isDirectory()) for (const part of await partsOf(path, reader)) yield await openInput(part);
  else if (!isStandard && !kind?.isFIFO()) yield await openInput(path);
  else {
    const input = await (isStandard ? readStandardInput(reader) : readPipe(path, reader));
    await copies?.keep(absolute(path), input).catch(async (error: unknown) => {
      await input.close();
      throw error;
    });
    yield input;
  }
}

/**
 * At least one input, in a fixed order, each either binary or UTF-8. The caller closes them all. If it is `trusting`,
 * text that starts as UTF-8 is taken to go on so, and whoever reads it must check that.
 */
export async function openSources(data: FileSource[], reader: Reader, isTrusting = false): Promise<Input[]> {
  if (data.length === 0) throw new InputError('no data was given');
  const inputs: Input[] = [];
  const guesses: string[] = [];
  const replaceLast = async (change: (input: Input) => Promise<Input>) => {
    const last = inputs[inputs.length - 1];
    const changed = (inputs[inputs.length - 1] = await change(last));
    if (changed !== last) await last.close();
  };
  try {
    for (const each of data) {
      const found =
        typeof each === 'string' ? openRaw(each, reader) : [inputFromBytes(each.name, each.bytes)];
      for await (const raw of found) {
        inputs.push(raw);
        reader.signal?.throwIfAborted();
        await replaceLast((input) => unpacked(input, reader.signal));
        await replaceLast((input) => asUtf8(input, reader, isTrusting, (guess) => guesses.push(guess)));
      }
    }
    reader.signal?.throwIfAborted();
  } catch (error) {
    await closeAll(inputs);
    throw reader.signal?.aborted ? reader.signal.reason : error;
  }
  if (guesses.length > 0) {
    const others = guesses.length > 1 ? `, like ${guesses.length - 1} more of the files` : '';
    reader.emit(warning(`${guesses[0]}${others}; if that is wrong, give --encoding`));
  }
  // An empty part has no format and no header, and must not speak for the rest.
  const kept = inputs.some(({ size }) => size > 0) ? inputs.filter(({ size }) => size > 0) : inputs;
  if (kept !== inputs) await closeAll(inputs.filter(({ size }) => size === 0));
  return kept;
}
