import { tmpdir } from 'node:os';
import { formatBytes } from '../bytes.js';
import { fileCause, InputError, JobError } from '../errors.js';
import { openUnlinked, readFully, writeFully } from '../files.js';
import type { Input } from './input.js';

const LARGEST_SPOOL_BYTES = 2 ** 40;

/** Writes the chunks to a temporary file that has no name. Hosts get its ranges from the driver. */
export async function spool(name: string, chunks: AsyncIterable<Uint8Array>): Promise<Input> {
  const explain = (error: unknown): never => {
    throw new JobError(
      `cannot hold ${name} in ${tmpdir()}: ${fileCause(error)}; set TMPDIR to another place`,
    );
  };
  const file = await openUnlinked().catch(explain);
  let size = 0;
  try {
    for await (const chunk of chunks) {
      if (size + chunk.length > LARGEST_SPOOL_BYTES)
        throw new InputError(
          `${name} is past the limit of ${formatBytes(LARGEST_SPOOL_BYTES)} for all but plain files`,
        );
      await writeFully(file, chunk, size).catch(explain);
      size += chunk.length;
    }
  } catch (error) {
    await file.close();
    throw error;
  }
  return {
    name,
    size,
    file: null,
    read: async (into, start) => void (await readFully(file, into, start)),
    close: () => file.close(),
  };
}
