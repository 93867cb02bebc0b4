import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { open, rename, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** Fills `into` from a position in the file. Returns fewer bytes than that only at the end of the file. */
export async function readFully(file: FileHandle, into: Uint8Array, position: number): Promise<number> {
  let done = 0;
  while (done < into.length) {
    const { bytesRead } = await file.read(into, done, Math.min(into.length - done, 1 << 30), position + done);
    if (bytesRead === 0) break;
    done += bytesRead;
  }
  return done;
}

export async function writeFully(file: FileHandle, bytes: Uint8Array, position: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await file.write(bytes, done, Math.min(bytes.length - done, 1 << 30), position + done))
      .bytesWritten;
  }
}

/** A temporary file that is unlinked as soon as it is open, so that not even SIGKILL leaves it behind. */
export async function openUnlinked(): Promise<FileHandle> {
  const path = join(tmpdir(), `thalweg-spill-${randomBytes(6).toString('hex')}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}

export const DRAFT_SUFFIX = '.draft';

export type Append = (bytes: Uint8Array) => Promise<void>;

/** The file appears under its name with all that `fill` appends, or nothing changes. */
export async function writeAtomically<T>(path: string, fill: (append: Append) => Promise<T>): Promise<T> {
  const draft = join(dirname(path), `.thalweg-${randomBytes(6).toString('hex')}${DRAFT_SUFFIX}`);
  const file = await open(draft, 'wx');
  const abandon = () => rmSync(draft, { force: true });
  const forget = atExit(abandon);
  let position = 0;
  try {
    const result = await fill((bytes) => writeFully(file, bytes, (position += bytes.length) - bytes.length));
    await file.datasync();
    await rename(draft, path);
    return result;
  } catch (error) {
    abandon();
    throw error;
  } finally {
    forget();
    await file.close();
  }
}

const cleanUps = new Set<() => void>();
const cleanUp = () => [...cleanUps].reverse().forEach((action) => action());

/** Runs `action` if the process exits before the returned function is called. The latest is run first. */
export function atExit(action: () => void): () => void {
  if (cleanUps.size === 0) process.on('exit', cleanUp);
  cleanUps.add(action);
  return () => {
    if (cleanUps.delete(action) && cleanUps.size === 0) process.off('exit', cleanUp);
  };
}
