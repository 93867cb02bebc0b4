import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { codeOf, InputError, messageOf } from '../errors.js';
import { installed } from '../installed.js';
import type { KernelName, Kernels } from './kernels.js';
import type { TypedArray } from './typed-arrays.js';
import { columnKernels, type ColumnKernels } from './typescript/columns.js';
import { typescriptKernels } from './typescript/index.js';

/** What can be done to the memory behind a buffer only, or best, from C. */
export interface Pages {
  /** Gives the memory back now, without waiting for the garbage collector. Its contents are lost. */
  discard(bytes: Uint8Array): void;
  /** Asks for huge pages, and gives the position of the first. */
  openArena(bytes: Uint8Array, start: Uint32Array): void;
  /** Asks for no more of them, lest the system fill in what was discarded. */
  closeArena(bytes: Uint8Array): void;
  /** Maps the memory in one call, which is cheaper than a fault for each page. */
  populate(bytes: Uint8Array): void;
  /** Between arrays of one type, of reals, or of unsigned numbers; or between bytes and doubles that are bytes. */
  copy(target: TypedArray, source: TypedArray): void;
  clear(array: TypedArray): void;
}

/** Short cuts for text in its most common form. The readers in formats/ are whole without them. */
export interface Readers extends ColumnKernels {
  /** Appends rows from the cursor, [position, rows, largest index], up to a LIBSVM line that is not plain. */
  readPlainLines(
    text: Uint8Array,
    cursor: Float64Array,
    labels: Float64Array,
    starts: Uint32Array,
    columns: Uint32Array,
    values: Float64Array,
  ): void;
  /** These three set `isWhole` to 1 if the bytes are sound and fill the output. Snappy's come without their length. */
  unzstd(packed: Uint8Array, output: Uint8Array, isWhole: Uint32Array): void;
  unsnappy(packed: Uint8Array, output: Uint8Array, isWhole: Uint32Array): void;
  readHybrid(runs: Uint8Array, width: number, output: Uint32Array, isWhole: Uint32Array): void;
  /** Gives no fewer than there are. */
  countLines(text: Uint8Array, count: Uint32Array): void;
  /** As native/delimited.h describes. */
  readDelimited(
    text: Uint8Array,
    dialect: Uint32Array,
    slotOfField: Int32Array,
    slots: Uint32Array,
    numbers: Float64Array,
    codes: Uint32Array,
    rowLines: Uint32Array,
    textBytes: Uint8Array,
    textEnds: Uint32Array,
    bare: Uint8Array,
  ): void;
}

type Addon = Partial<Record<KernelName, Kernels>> & { pages?: Pages; readers?: Readers };

const FASTEST_FIRST: KernelName[] = ['avx512', 'avx2', 'neon', 'baseline', 'typescript'];
const PLATFORM = `${process.platform}-${process.arch}`;
let loaded: Addon | undefined;
let failure: unknown;

function addon(): Addon {
  if (loaded) return loaded;
  try {
    const file = fileURLToPath(installed(`native/thalweg-${PLATFORM}.node`));
    loaded = { ...(createRequire(import.meta.url)(file) as Addon), typescript: typescriptKernels };
  } catch (error) {
    failure = error;
    loaded = { typescript: typescriptKernels };
  }
  return loaded;
}

/** What a job says when it runs without the addon: why, and what to do about it. */
export function slowPathNotice(): string {
  const slow = 'the job runs on the slow TypeScript kernels';
  if (process.env.THALWEG_KERNELS === 'typescript') return `${slow}, as THALWEG_KERNELS asks`;
  if (addon().baseline) return `${slow}, since it began on a host that had no others`;
  if (process.platform === 'win32' || !process.arch.includes('64'))
    return `${slow}, since the native ones need a 64-bit Linux or macOS; on Windows, WSL will do`;
  const cause =
    codeOf(failure) === 'MODULE_NOT_FOUND'
      ? `no native ones were built for ${PLATFORM}`
      : `the native ones do not load (${messageOf(failure).split('\n')[0]})`;
  const script = fileURLToPath(installed('../src/kernels/native/build.js'));
  return `${slow}, since ${cause}; with a C compiler, run: node "${script}"`;
}

export const pages = (): Pages | undefined => addon().pages;
export const readers = (): Readers | undefined => addon().readers;
/** These give the same bits either way, so a job need not fix its choice. */
export const onColumns = (): ColumnKernels => readers() ?? columnKernels;

export const availableKernels = (): KernelName[] => FASTEST_FIRST.filter((name) => addon()[name]);

export function kernelsNamed(name: string): Kernels {
  const kernels = FASTEST_FIRST.includes(name as KernelName) && addon()[name as KernelName];
  if (kernels) return kernels;
  throw new InputError(
    `the ${name} kernels cannot run here; this machine has ${availableKernels().join(', ')}`,
  );
}

/** The fastest set that runs here, unless THALWEG_KERNELS names another. */
export function defaultKernels(): KernelName {
  const name = process.env.THALWEG_KERNELS || availableKernels()[0];
  kernelsNamed(name);
  return name as KernelName;
}

/** Kernel sets of one family agree to the bit. */
export const familyOf = (name: string): string =>
  ['avx512', 'avx2', 'neon'].includes(name) ? 'fused' : name;

export const fastestOf = (names: string[]): KernelName | undefined =>
  FASTEST_FIRST.find((name) => names.includes(name));
