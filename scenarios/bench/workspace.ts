import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeAtomically } from '../../src/files.js';

export const inRepository = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

/** What a line needs and this machine lacks. The line is skipped. */
export class Missing extends Error {}

export function existing(path: string, what = path): string {
  if (!existsSync(path)) throw new Missing(what);
  return path;
}

const ROWS_A_PIECE = 1000;

export function* inPieces(rows: number, lineAt: (row: number) => string): Generator<string> {
  for (let first = 0; first < rows; first += ROWS_A_PIECE)
    yield Array.from(
      { length: Math.min(ROWS_A_PIECE, rows - first) },
      (_, i) => `${lineAt(first + i)}\n`,
    ).join('');
}

export const hashOf = (content: string | Uint8Array) =>
  createHash('sha256').update(content).digest('hex').slice(0, 16);

/** The options of one benchmark run, and its files. */
export class Workspace {
  constructor(
    /** Holds generated data and calibration from run to run. */
    readonly directory: string,
    /** Holds what the timed programs write, and is removed at the end. */
    readonly scratch: string,
    /** Holds what neither npm nor Debian has. */
    readonly from: string,
    readonly runs: number,
    readonly scale: number,
    readonly signal: AbortSignal,
  ) {}

  given(name: string): string {
    return existing(join(this.from, name), `${name} in ${this.from} (see --from)`);
  }

  scaled(size: number, least = 200): number {
    return Math.max(least, Math.round(size * this.scale));
  }

  /** The path of a kept file, which is made of `pieces` if it is not there. */
  async file(name: string, pieces: () => AsyncIterable<string | Buffer> | Iterable<string>): Promise<string> {
    const path = join(this.directory, name);
    if (existsSync(path)) return path;
    await mkdir(dirname(path), { recursive: true });
    await writeAtomically(path, async (append) => {
      for await (const piece of pieces()) {
        this.signal.throwIfAborted();
        await append(Buffer.from(piece));
      }
    });
    return path;
  }

  /** The result of `work`, which is done only once for a name and a key. */
  async remember<T>(name: string, key: unknown, work: () => Promise<T>): Promise<T> {
    const path = await this.file(
      `calibration/${name}-${hashOf(JSON.stringify(key))}.json`,
      async function* () {
        yield JSON.stringify({ key, result: await work() });
      },
    );
    return (JSON.parse(await readFile(path, 'utf8')) as { result: T }).result;
  }
}
