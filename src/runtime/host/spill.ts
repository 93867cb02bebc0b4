import type { FileHandle } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { fileCause } from '../../errors.js';
import { openUnlinked, readFully, writeFully } from '../../files.js';
import { HinderedError } from '../faults.js';
import { ignore } from '../sync.js';

export interface FileRange {
  position: number;
  bytes: number;
}

/** Room outside memory. If it fails, it throws a HinderedError. */
export interface Spill {
  write(pieces: Uint8Array[]): Promise<FileRange>;
  read(extent: FileRange, into: Uint8Array[]): Promise<void>;
  free(extent: FileRange): void;
  close(): Promise<void>;
}

/** Sizes are rounded up by at most an eighth, so that nearly equal parts reuse one another's holes. */
function sizeClass(bytes: number): number {
  const step = 2 ** Math.max(Math.floor(Math.log2(bytes)) - 3, 3);
  return Math.ceil(bytes / step) * step;
}

export class SpillFile implements Spill {
  private file?: Promise<FileHandle>;
  private readonly holes = new Map<number, FileRange[]>();
  private end = 0;
  private extents = 0;

  async write(pieces: Uint8Array[]): Promise<FileRange> {
    const bytes = sizeClass(pieces.reduce((sum, piece) => sum + piece.length, 0));
    const extent = this.holes.get(bytes)?.pop() ?? { position: (this.end += bytes) - bytes, bytes };
    this.extents++;
    try {
      await this.eachPiece(extent, pieces, writeFully);
    } catch (error) {
      this.free(extent);
      throw error;
    }
    return extent;
  }

  read(extent: FileRange, into: Uint8Array[]): Promise<void> {
    return this.eachPiece(extent, into, readFully);
  }

  free(extent: FileRange): void {
    const holes = this.holes.get(extent.bytes);
    if (holes) holes.push(extent);
    else this.holes.set(extent.bytes, [extent]);
    // The disk gets its room back.
    if (--this.extents === 0) void this.close();
  }

  async close(): Promise<void> {
    const { file } = this;
    [this.file, this.end] = [undefined, 0];
    this.holes.clear();
    await file?.then((handle) => handle.close()).catch(ignore);
  }

  private async eachPiece(
    { position }: FileRange,
    pieces: Uint8Array[],
    move: (file: FileHandle, piece: Uint8Array, position: number) => Promise<unknown>,
  ): Promise<void> {
    try {
      const file = await (this.file ??= openUnlinked());
      for (const piece of pieces) {
        await move(file, piece, position);
        position += piece.length;
      }
    } catch (error) {
      const where = `${tmpdir()} on ${hostname()}`;
      throw new HinderedError(`cannot spill past the memory budget to ${where}: ${fileCause(error)}`);
    }
  }
}
