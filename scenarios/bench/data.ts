/** The real workloads' files. What is unpacked, fetched or made of them is kept. */
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { featureLines } from './features.js';
import { execute, outputOf, peerFile, PYTHON, pythonVersionOf } from './programs.js';
import { existing, inPieces, Missing, type Workspace } from './workspace.js';

const FASHION = '/usr/share/datasets/fashion-mnist';
const PIXELS = 28 * 28;
const PACKAGES = { 'vega-datasets': '3.3.1', '@duckdb/node-api': '2.0.0-r.1' };

export interface Table {
  /** What Thalweg reads, and the flags that say what to predict. */
  path: string;
  flags: string[];
  /** The same features as LIBSVM text, for peers that take only numbers. */
  features(): Promise<string>;
}

/** Returns the prefix that it is installed under. */
async function fromNpm(space: Workspace, name: keyof typeof PACKAGES): Promise<string> {
  const prefix = join(space.directory, 'npm');
  if (existsSync(join(prefix, 'node_modules', name))) return prefix;
  try {
    await execute(space, [
      'npm',
      'install',
      '--ignore-scripts',
      '--prefix',
      prefix,
      `${name}@${PACKAGES[name]}`,
    ]);
  } catch {
    space.signal.throwIfAborted();
    throw new Missing(`${name}, which npm could not install`);
  }
  return prefix;
}

export const duckdb = async (space: Workspace) => [
  process.execPath,
  peerFile('duckdb.js'),
  await fromNpm(space, '@duckdb/node-api'),
];

/** At a smaller scale, only the file's first lines. */
function scaledDown(space: Workspace, path: string): Promise<string> | string {
  if (space.scale === 1) return path;
  return space.file(`data/${space.scale}-${basename(path)}`, () => {
    const lines = readFileSync(path, 'latin1').trimEnd().split('\n');
    return inPieces(space.scaled(lines.length), (row) => lines[row]);
  });
}

const textOf = (space: Workspace, name: string) =>
  gunzipSync(readFileSync(space.given(`data/large/${name}.gz`))).toString();

export const unpacked = async (space: Workspace, name: string) =>
  scaledDown(space, await space.file(`data/${name}`, () => [textOf(space, name)]));

const tableOf = (space: Workspace, path: string, label: string, ...more: string[]): Table => ({
  path,
  flags: ['--label', label, ...more],
  features: () =>
    space.file(`data/${basename(path)}.svm`, () => featureLines(readFileSync(path, 'utf8'), label)),
});

const asItIs = (path: string): Table => ({ path, flags: [], features: () => Promise.resolve(path) });

export const covertype = async (space: Workspace) =>
  tableOf(space, await unpacked(space, 'covtype.csv'), 'label');

/** Without the policy's number, and with the label ClaimNb > 0. */
export async function claims(space: Workspace): Promise<Table> {
  const path = await space.file('data/claims.csv', () => [
    textOf(space, 'freMTPL2freq.csv').replace(/^[^,\n]*,([^,]*)/gm, (_, count: string) =>
      Number(count) > 0 ? '1' : count,
    ),
  ]);
  return tableOf(space, await scaledDown(space, path), 'ClaimNb');
}

export const flights = (format: 'csv' | 'parquet') => async (space: Workspace) => {
  const parquet = join(
    await fromNpm(space, 'vega-datasets'),
    'node_modules/vega-datasets/data/flights-3m.parquet',
  );
  const csv = () =>
    space.file('data/flights.csv', async function* () {
      const written = join(space.scratch, 'flights.csv');
      await execute(space, [...(await duckdb(space)), parquet, written]);
      yield readFileSync(written);
      rmSync(written);
    });
  return tableOf(
    space,
    format === 'csv' ? await scaledDown(space, await csv()) : parquet,
    'delay',
    '--loss',
    'squared',
  );
};

/** Words and word pairs, as tf-idf rows of unit length. */
export async function imdb(space: Workspace): Promise<string> {
  const path = await space.file('data/imdb.svm', async function* () {
    const [tool, reviews] = [space.given('tools/bigrams.py'), space.given('data/large/imdb.csv.gz')];
    await pythonVersionOf(space, 'sklearn', 'python3-sklearn');
    yield* outputOf(space, [PYTHON, tool, reviews]);
  });
  return scaledDown(space, path);
}

export const imdbTable = async (space: Workspace) => asItIs(await imdb(space));

/** The training images, with each pixel divided by 255. */
function images(space: Workspace): Promise<string> {
  const rows = space.scaled(60_000);
  const unpack = (name: string, headerBytes: number) =>
    gunzipSync(readFileSync(existing(`${FASHION}/${name}`, "Debian's dataset-fashion-mnist"))).subarray(
      headerBytes,
    );
  return space.file(`data/fashion-${rows}.svm`, () => {
    const [images, labels] = [
      unpack('train-images-idx3-ubyte.gz', 16),
      unpack('train-labels-idx1-ubyte.gz', 8),
    ];
    const shades = Array.from({ length: 256 }, (_, shade) => String(Number((shade / 255).toPrecision(6))));
    return inPieces(rows, (row) =>
      images
        .subarray(row * PIXELS, (row + 1) * PIXELS)
        .reduce(
          (line, shade, j) => (shade ? `${line} ${j + 1}:${shades[shade]}` : line),
          String(labels[row]),
        ),
    );
  });
}

export const fashion = async (space: Workspace) => asItIs(await images(space));
