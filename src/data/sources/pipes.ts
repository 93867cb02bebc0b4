/** Data that can be read only once. */
import { constants, open } from 'node:fs';
import { Socket } from 'node:net';
import { addAbortSignal, type Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { InputError } from '../../errors.js';
import { notice } from '../../events.js';
import { unreadable, type Input } from '../../formats/input.js';
import type { Reader } from '../../formats/reader.js';
import { spool } from '../../formats/spool.js';

export const STANDARD_INPUT = 'standard input';
const QUIET_WAIT_MS = 2000;

const notAgain = (name: string) =>
  new InputError(`the job read ${name}, and its store has no copy; pipe the same bytes to resume`);

async function* arriving(name: string, stream: Readable, { emit, signal }: Reader) {
  const message = `waiting for data on ${name}`;
  const timer = setTimeout(() => emit(notice(message)), QUIET_WAIT_MS);
  try {
    for await (const chunk of signal ? addAbortSignal(signal, stream) : stream) {
      clearTimeout(timer);
      yield chunk as Buffer;
    }
  } catch (error) {
    throw unreadable(name, error);
  } finally {
    clearTimeout(timer);
  }
}

async function readStream(name: string, stream: Readable, reader: Reader): Promise<Input> {
  const input = await spool(name, arriving(name, stream, reader)).finally(() => stream.destroy());
  if (input.size > 0 || !reader.reading?.isResumed) return input;
  await input.close();
  throw notAgain(name);
}

let isTaken = false;

export async function readStandardInput(reader: Reader): Promise<Input> {
  if (isatty(0)) {
    if (reader.reading?.isResumed) throw notAgain(STANDARD_INPUT);
    throw new InputError('standard input is a terminal; pipe the data in, or name a file');
  }
  if (isTaken) throw new InputError('standard input can be read only once');
  isTaken = true;
  return readStream(STANDARD_INPUT, process.stdin, reader);
}

/** A blocking open or read would hold a thread until a writer came, and not even an exit could end that. */
export async function readPipe(path: string, reader: Reader): Promise<Input> {
  const fd = await promisify(open)(path, constants.O_RDONLY | constants.O_NONBLOCK).catch((error: unknown) =>
    Promise.reject(unreadable(path, error)),
  );
  return readStream(path, new Socket({ fd, readable: true, writable: false }), reader);
}
